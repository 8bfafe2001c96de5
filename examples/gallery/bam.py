"""
Delli Gatti and others: the BAM model of firms, households and banks
====================================================================

Business cycles arise from search in the markets for labour, credit and goods (Delli Gatti,
Desiderio, Gaffeo, Cirillo and Gallegati 2011, Macroeconomics from the Bottom-up).

A step is a quarter. The rules are those of the package bamengine 0.10.2, whose numbers are drawn
beside ours. Money is not conserved, as entrants bring their own.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

PRODUCTIVITY, CONTRACT, NOBODY, NOTHING = 0.5, 8, -1, 1e-9


def revise_minimum_wage(world):
    world.minimum_wage *= world.price_level / world.price_level_then
    world.price_level_then = world.price_level


def raise_low_wage(household, world):
    if household.employer != NOBODY:
        household.wage = max(household.wage, world.minimum_wage)


def plan(firm, world):
    change = 1 + (-0.1 if firm.stock > 0 else 0.1) * world.uniform()
    if (firm.price >= world.price_level) != (firm.stock > 0):
        firm.target *= change
    else:
        firm.price = max(firm.price * change, firm.costs / firm.target)
    firm.vacancies = math.ceil(firm.target / PRODUCTIVITY) - firm.staff  # or an excess of workers
    rise = 0.05 * world.uniform() * (firm.vacancies > 0)
    firm.offer = max(firm.offer * (1 + rise), world.minimum_wage)


def lose_job(household):
    household.employer, household.wage = NOBODY, 0.0


def dismiss_excess(household, world):
    if household.employer != NOBODY and world.firms[household.employer].vacancies < 0:
        firm = world.firms[household.employer]
        firm.vacancies += 1
        firm.staff -= 1
        lose_job(household)


def list_employers(household, world):
    """Four distinct firms go by falling offer, but one whose contract just ended comes first."""
    choices, household.tries = household.choices, 0
    for count in range(len(choices)):
        new = world.integer(len(world.firms))
        while new in choices[:count]:
            new = world.integer(len(world.firms))
        for k in range(count):
            if world.firms[new].offer > world.firms[choices[k]].offer:
                choices[k], new = new, choices[k]
        choices[count] = new
    displaced = household.former_employer
    for k in range(len(choices) if displaced != NOBODY else 0):
        choices[k], displaced = displaced, choices[k]
        if displaced == household.former_employer:
            break


def apply_for_job(household, world):
    firm = world.firms[household.choices[household.tries]]
    household.tries += 1
    if firm.vacancies > 0:
        firm.vacancies -= 1
        firm.staff += 1
        household.employer, household.wage, household.contract = firm.index, firm.offer, CONTRACT


def offer_credit(bank, world):
    bank.supply, bank.shock = bank.equity / world.capital_requirement, 0.1 * world.uniform()


def two_of(agents, first, world):
    """Return an agent, and a different one at random."""
    second = world.integer(len(agents) - 1)
    return agents[first], agents[second + (second >= first)]


def list_lenders(firm, world):
    firm.gap = max(firm.wage_bill - firm.net_worth, 0)
    firm.leverage, firm.tries = firm.gap / firm.net_worth, 0
    one, other = two_of(world.banks, world.integer(len(world.banks)), world)
    if other.shock < one.shock:
        one, other = other, one
    firm.lenders[0], firm.lenders[1] = one.index, other.index
    firm.loans[0] = firm.loans[1] = firm.interest[0] = firm.interest[1] = 0.0


def borrow(firm, world):
    bank = world.banks[firm.lenders[firm.tries]]
    loan = firm.loans[firm.tries] = min(firm.gap, 2 * firm.net_worth, bank.supply)
    firm.interest[firm.tries] = loan * world.base_rate * (1 + bank.shock * min(firm.leverage, 10))
    bank.supply -= loan
    firm.gap -= loan
    firm.tries += 1


def dismiss_unpaid(household, world):
    if household.employer != NOBODY and world.firms[household.employer].gap > NOTHING:
        firm = world.firms[household.employer]
        firm.gap -= household.wage
        firm.wage_bill -= household.wage
        firm.staff -= 1
        lose_job(household)


def produce(firm, world):
    firm.output = firm.target = firm.stock = PRODUCTIVITY * firm.staff


def take_stock(world):
    world.unemployment = 1 - world.workers / len(world.households)
    if world.workers:
        world.price_level = world.value_of_output / (PRODUCTIVITY * world.workers)
        world.mean_wage = world.wages / world.workers


def plan_shopping(household, world):
    thrift = math.tanh(household.savings * world.agents / world.savings) ** 2.5
    household.savings += household.wage
    household.budget = household.savings / (1 + thrift)
    household.savings -= household.budget
    first, second = two_of(world.firms, household.favourite, world)
    if second.price < first.price:
        first, second = second, first
    household.shops[0], household.shops[1] = first.index, second.index
    household.favourite = second.index if second.output > first.output else first.index


def shop(household, world):
    for k in range(2):
        firm = world.firms[household.shops[k]]
        bought = min(household.budget / firm.price, firm.stock)
        firm.stock -= bought
        household.budget = max(household.budget - bought * firm.price, 0.0)


def close_accounts(firm, world):
    firm.costs = firm.wage_bill + firm.interest[0] + firm.interest[1]
    firm.profit = (firm.output - firm.stock) * firm.price - firm.costs
    firm.dividend = 0.1 * max(firm.profit, 0)
    firm.is_out = firm.net_worth + firm.profit - firm.dividend < NOTHING or firm.output == 0


def repay(firm, world):
    borrowed = firm.loans[0] + firm.loans[1]
    for k in range(2):
        bank = world.banks[firm.lenders[k]]
        if firm.net_worth + firm.profit >= 0:
            bank.equity += firm.interest[k]
        elif borrowed > 0:
            bank.equity -= firm.loans[k] * max(0, 1 - firm.net_worth / borrowed)


def end_quarter(household, world):
    household.savings += household.budget + world.dividends / world.agents
    household.contract -= 1
    household.former_employer = household.employer if household.contract == 0 else NOBODY
    if household.employer != NOBODY and (
        household.contract == 0 or world.firms[household.employer].is_out
    ):
        lose_job(household)


def retain_profit(firm, world):
    firm.net_worth += firm.profit - firm.dividend
    if firm.is_out:
        firm.net_worth = firm.target = 0.0
    for k in range(2):
        firm.costs -= firm.interest[k] * (world.banks[firm.lenders[k]].equity < NOTHING)


def trimmed_mean(values):
    """Return it for those that are not zero, which are the survivors' or the workers'."""
    ordered, zeros = np.sort(values), 0
    while zeros < len(values) and ordered[zeros] == 0:
        zeros += 1
    cut = round(0.05 * (len(values) - zeros))
    kept = ordered[zeros + cut : len(values) - cut]
    return sum(kept) / max(len(kept), 1)


def replace_firms(world):
    if world.exits:
        net_worth = trimmed_mean(world.firms.net_worth) / 2
        output = trimmed_mean(world.firms.target) / 2
        offer = max(trimmed_mean(world.households.wage) / 2, world.minimum_wage)
        for firm in world.firms:
            if firm.is_out:
                firm.net_worth, firm.target, firm.offer = net_worth, output, offer
                firm.price, firm.stock, firm.costs = 1.2 * world.price_level, 0.0, 0.0


def replace_bank(bank, world):
    while bank.equity < NOTHING and world.bank_failures < len(world.banks):
        bank.equity = world.banks[world.integer(len(world.banks))].equity


def has_collapsed(world):
    return world.exits == len(world.firms) or world.bank_failures == len(world.banks)


def bam(seed=1, firms=100, base_rate=0.02, capital_requirement=0.1):
    """There are five households for each firm, and a bank for every ten firms."""
    agents, rng = ww.Population.from_attributes, np.random.default_rng(seed)
    household = {"savings": 1.0, "budget": 0.0, "wage": 0.0, "contract": 0, "tries": 0}
    household |= {"employer": NOBODY, "former_employer": NOBODY}
    household |= {"choices": np.zeros((5 * firms, 4), int), "shops": np.zeros((5 * firms, 2), int)}
    firm = {"price": 0.5, "target": 2.5, "net_worth": 7.5, "offer": 1 / 6, "is_out": False}
    firm |= dict.fromkeys(["output", "stock", "wage_bill", "costs", "gap", "leverage"], 0.0)
    firm |= {"profit": 0.0, "dividend": 0.0, "staff": 0, "vacancies": 0, "tries": 0}
    firm |= dict.fromkeys(["loans", "interest"], np.zeros((firms, 2)))
    kinds = {
        "households": agents(household | {"favourite": rng.integers(firms, size=5 * firms)}),
        "firms": agents(firm | {"lenders": np.zeros((firms, 2), int)}),
        "banks": agents({"equity": np.full(firms // 10, 5.0), "supply": 0.0, "shock": 0.0}),
    }
    labour_market = [ww.Rule(list_employers), ww.Repeat([ww.TurnRule(apply_for_job)], 4)]
    loans = ww.TurnRule(borrow, kind="firms", by="leverage", parameters={"base_rate": base_rate})
    requirement = {"capital_requirement": capital_requirement}
    steps = [
        ww.Scheduled(
            [ww.WorldRule(revise_minimum_wage), ww.Rule(raise_low_wage)], start=5, every=4
        ),
        ww.Total("staff", lambda household, world: 1, by="employer", into="firms"),
        ww.Rule(plan, kind="firms"),
        ww.Total("vacancies", lambda firm, world: max(firm.vacancies, 0), kind="firms"),
        ww.TurnRule(dismiss_excess),
        ww.Scheduled(labour_market, agents={"employer": NOBODY}),
        ww.Total("wage_bill", "wage", by="employer", into="firms"),
        ww.Rule(offer_credit, kind="banks", parameters=requirement),
        ww.Rule(list_lenders, kind="firms"),
        ww.Scheduled(ww.Repeat([loans], 2), agents="gap"),
        ww.TurnRule(dismiss_unpaid),
        ww.Rule(produce, kind="firms"),
        ww.Total("value_of_output", lambda firm, world: firm.price * firm.output, kind="firms"),
        ww.Total("wages", "wage_bill", kind="firms"),
        ww.Total("workers", "staff", kind="firms"),
        ww.WorldRule(take_stock),
        ww.Total("savings", "savings"),
        ww.Rule(plan_shopping),
        ww.TurnRule(shop),
        ww.Rule(close_accounts, kind="firms"),
        ww.Scheduled(ww.TurnRule(repay, kind="firms", order="fixed"), agents="leverage"),
        ww.Total("dividends", "dividend", kind="firms"),
        ww.Rule(end_quarter),
        ww.Rule(retain_profit, kind="firms"),
        ww.Total("exits", "is_out", kind="firms"),
        ww.WorldRule(replace_firms),
        ww.Total("bank_failures", lambda bank, world: bank.equity < NOTHING, kind="banks"),
        ww.Rule(replace_bank, kind="banks"),
    ]
    world = {"unemployment": 1.0, "price_level": 0.5, "mean_wage": 1 / 6, "minimum_wage": 1 / 12}
    world |= {"vacancies": 0.0, "exits": 0, "bank_failures": 0}
    sums = dict.fromkeys(["value_of_output", "wages", "workers", "savings", "dividends"], 0.0)
    hidden = sums | {"price_level_then": 0.5}
    return ww.Economy(kinds, steps, world=world | hidden, unrecorded=list(hidden), seed=seed)


if __name__ == "__main__":
    history = bam().run(1000, until=has_collapsed).sel(step=slice(501, None))
    jobless, wage_growth = 100 * history.unemployment, 100 * np.log(history.mean_wage).diff("step")
    print(f"mean unemployment is {jobless.mean():.1f}%; bamengine gives 6.0 ± 0.3%")

    figure, (cycle, phillips) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    cycle.plot(history.step, jobless, linewidth=1, label="this run")
    cycle.axhline(6.0, color="black", linestyle="--", label="bamengine's mean")
    cycle.set(xlabel="quarter", ylabel="unemployment, %")
    cycle.legend()
    phillips.plot(jobless[1:], wage_growth, ".")
    found = np.corrcoef(jobless[1:], wage_growth)[0, 1]
    phillips.set(xlabel="unemployment, %", ylabel="growth of the mean wage, %")
    phillips.set_title(f"correlation {found:.2f}; bamengine gives -0.40")
    figure.savefig("bam.png")
