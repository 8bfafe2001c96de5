"""
Lengnick: a baseline economy of households and firms
====================================================

Firms set wages and prices by rules of thumb, households search for work and for goods, and business
cycles arise (Lengnick 2013, J. Econ. Behav. Organ. 86). A step is a month of 21 days.

The paper leaves about twenty points open. This reading was chosen because it comes closest to the
published numbers, so its agreement is a fit. Its firms' sizes are less skewed than the paper's, and
more of its demand goes unmet.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

DAYS, PRODUCTIVITY, SUPPLIERS, NOBODY = 21, 3, 7, -1


def set_wage_and_price(firm, world):
    if firm.is_hiring:
        firm.wage *= 1 + 0.019 * world.uniform()
    elif firm.calm_months >= 24:
        firm.wage *= 1 - 0.019 * world.uniform()
    firm.calm_months = 0 if firm.is_hiring else firm.calm_months + 1
    cost = firm.wage / (DAYS * PRODUCTIVITY)
    change = 0.02 * world.uniform() if world.uniform() < world.price_flexibility else 0.0
    if firm.stock < 0.25 * firm.demand:
        firm.is_hiring = True
        if firm.price < 1.15 * cost:
            firm.price *= 1 + change
    elif firm.stock > firm.demand:
        firm.is_hiring, firm.gave_notice = False, True
        if firm.price > 1.025 * cost:
            firm.price *= 1 - change
    firm.demand = 0.0


def seek_cheaper_supplier(household, world):
    k, other = world.integer(SUPPLIERS), NOBODY
    while other == NOBODY or other in household.suppliers:  # drawn in proportion to its staff
        other = world.households[world.integer(world.agents)].employer
    if world.firms[other].price < 0.99 * world.firms[household.suppliers[k]].price:
        household.suppliers[k], household.shortfalls[k] = other, 0.0


def replace_unreliable_supplier(household, world):
    other = household.suppliers[0]
    while other in household.suppliers:
        other = world.integer(len(world.firms))
    household.suppliers[world.choice(household.shortfalls)] = other


def seek_job(household, world):
    if household.employer == NOBODY:
        tries, least = 5, household.reservation_wage
    else:
        own = world.firms[household.employer]
        is_restless = own.wage < household.reservation_wage or world.uniform() < 0.1
        tries, least = int(is_restless and own.staff > 1), own.wage
    for _ in range(tries):
        firm = world.firms[world.integer(len(world.firms))]
        if firm.is_hiring and firm.wage > least:
            if household.employer != NOBODY:
                world.firms[household.employer].staff -= 1
            household.employer, firm.is_hiring = firm.index, False
            firm.staff += 1
            break


def search(household, world):
    if world.uniform() < 0.25:
        seek_cheaper_supplier(household, world)
    if household.shortfalls.sum() > 0:
        if world.uniform() < 0.25:
            replace_unreliable_supplier(household, world)
        household.shortfalls.fill(0.0)
    seek_job(household, world)


def plan_consumption(household, world):
    mean_price = 0.0
    for k in range(SUPPLIERS):
        mean_price += world.firms[household.suppliers[k]].price / SUPPLIERS
    affordable = household.money / mean_price
    household.daily_plan = min(affordable**0.9, affordable) / DAYS


def shop(household, world):
    wanted, suppliers, shortfalls = household.daily_plan, household.suppliers, household.shortfalls
    for last in range(SUPPLIERS - 1, -1, -1):  # those that it has visited move behind this place
        k = world.integer(last + 1)
        firm = world.firms[suppliers[k]]
        asked = wanted if wanted * firm.price <= household.money else household.money / firm.price
        bought = min(asked, firm.stock)
        paid = min(bought * firm.price, household.money)
        firm.demand += asked
        firm.stock -= bought
        firm.money += paid
        household.money -= paid
        shortfalls[k] += asked - bought
        wanted -= bought
        if wanted <= 0.05 * household.daily_plan:
            break
        suppliers[k], suppliers[last] = suppliers[last], suppliers[k]
        shortfalls[k], shortfalls[last] = shortfalls[last], shortfalls[k]


def produce(firm, world):
    firm.stock += PRODUCTIVITY * firm.staff


def pay_out(firm, world):
    firm.pay = min(firm.wage, firm.money / firm.staff)
    left = max(firm.money - firm.pay * firm.staff, 0.0)
    firm.money = min(left, 0.1 * firm.wage * firm.staff)
    firm.profit = left - firm.money
    firm.gave_notice &= firm.staff > 1


def earn(household, world):
    if household.employer == NOBODY:
        household.reservation_wage *= 0.9
    else:
        pay = world.firms[household.employer].pay
        household.money += pay
        household.reservation_wage = max(household.reservation_wage, pay)


def share_profits(household, world):
    household.money *= 1 + world.profits / world.savings


def dismiss(household, world):
    if household.employer != NOBODY and world.firms[household.employer].gave_notice:
        firm = world.firms[household.employer]
        firm.gave_notice, household.employer = False, NOBODY
        firm.staff -= 1


def lengnick(seed=1, firms=100, price_flexibility=0.75):
    """There are ten households for each firm."""
    agents, rng, count = ww.Population.from_attributes, np.random.default_rng(seed), 10 * firms
    household = {"money": 100.0, "reservation_wage": 0.0, "daily_plan": 0.0}
    household["employer"] = np.arange(count) % firms
    household["suppliers"] = [rng.choice(firms, SUPPLIERS, replace=False) for _ in range(count)]
    household["shortfalls"] = np.zeros((count, SUPPLIERS))
    firm = {"price": rng.uniform(0.99, 1.01, firms), "wage": 52 * rng.uniform(0.99, 1.01, firms)}
    firm |= {"staff": 10, "stock": 300.0, "demand": 630.0, "money": 0.0, "pay": 0.0, "profit": 0.0}
    firm |= {"is_hiring": False, "gave_notice": False, "calm_months": 0}
    flexibility = {"price_flexibility": price_flexibility}
    steps = [
        ww.Rule(set_wage_and_price, kind="firms", parameters=flexibility),
        ww.TurnRule(search),
        ww.Rule(plan_consumption),
        ww.Repeat([ww.TurnRule(shop), ww.Rule(produce, kind="firms")], DAYS),
        ww.Rule(pay_out, kind="firms"),
        ww.Rule(earn),
        ww.Total("profits", "profit", kind="firms"),
        ww.Total("savings", "money"),
        ww.Rule(share_profits),
        ww.Total("jobless", lambda household, world: household.employer == NOBODY),
        ww.TurnRule(dismiss),
        ww.Conserved("money", ["households.money", "firms.money"], tolerance=1e-12),
    ]
    kinds = {"households": agents(household), "firms": agents(firm)}
    world = {"jobless": 0.0, "profits": 0.0, "savings": 100.0 * count}
    return ww.Economy(kinds, steps, world=world, seed=seed)


if __name__ == "__main__":
    record = [ww.Mean("vacancies", "is_hiring", kind="firms")]
    history = lengnick().run(7000, record=record).sel(step=slice(1001, None))
    jobless, vacancies = history.jobless / 10, 100 * history.vacancies
    print(f"unemployment is {jobless.mean():.2f}% on average, and at most {jobless.max():.1f}%")

    figure, (cycle, beveridge) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    cycle.plot(history.step / 12, jobless, linewidth=0.4, label="this run")
    cycle.axhline(4.3, color="black", linestyle="--", label="the paper's highest, at second hand")
    cycle.set(xlabel="year", ylabel="unemployment, %", ylim=(0, 6.5))
    cycle.legend(loc="upper left")
    beveridge.plot(jobless, vacancies, ".", alpha=0.1)
    beveridge.set(xlabel="unemployment, %", ylabel="vacancies", title="The Beveridge curve")
    figure.savefig("lengnick.png")
