"""Lengnick's model as a serial program with no checks. Each household's numbers lie together."""

import numpy as np
from numba import njit, uint64

from .numba_pairing import below, draw

DAYS, SUPPLIERS = 21, 7
HOUSEHOLD = np.dtype(
    [
        *[(name, "f8") for name in ("money", "plan", "reservation_wage")],
        ("shortfalls", "f8", SUPPLIERS),
        ("suppliers", "u4", SUPPLIERS),
        ("employer", "i4"),
    ]
)
FIRM = np.dtype(
    [
        *[(name, "f8") for name in ("price", "stock", "demand", "money", "wage", "pay")],
        *[(name, "i4") for name in ("staff", "calm_months", "is_hiring", "gave_notice")],
    ]
)
tuned = njit(fastmath=True, error_model="numpy")
inlined = njit(fastmath=True, error_model="numpy", inline="always")


@inlined
def next_bits(counter):
    counter[0] += uint64(1)
    return draw(0, counter[0]) >> uint64(32)


@inlined
def uniform(counter):
    return np.int64(next_bits(counter)) * 2.0**-32


@inlined
def integer(counter, bound):
    return (next_bits(counter) * uint64(bound)) >> uint64(32)


@inlined
def shuffle(order, picks, label):
    for k in range(len(order)):
        picks[k] = below(label, k, k + 1)
    for k in range(len(order)):
        order[k] = order[picks[k]]
        order[picks[k]] = k


@inlined
def set_wage_and_price(firm, counter):
    if firm.is_hiring:
        firm.wage *= 1 + 0.019 * uniform(counter)
    elif firm.calm_months >= 24:
        firm.wage *= 1 - 0.019 * uniform(counter)
    firm.calm_months = 0 if firm.is_hiring else firm.calm_months + 1
    cost, change = firm.wage / 63, 0.02 * uniform(counter) * (uniform(counter) < 0.75)
    if firm.stock < 0.25 * firm.demand:
        firm.is_hiring = 1
        firm.price *= 1 + change * (firm.price < 1.15 * cost)
    elif firm.stock > firm.demand:
        firm.is_hiring, firm.gave_notice = 0, 1
        firm.price *= 1 - change * (firm.price > 1.025 * cost)
    firm.demand = 0.0


@inlined
def buys_from(household, firm):
    found = False
    for k in range(SUPPLIERS):
        found |= household.suppliers[k] == firm
    return found


@inlined
def seek_suppliers(household, households, firms, counter):
    if uniform(counter) < 0.25:
        k, other = integer(counter, SUPPLIERS), -1
        while other < 0 or buys_from(household, other):
            other = households[integer(counter, len(households))].employer
        if firms[other].price < 0.99 * firms[household.suppliers[k]].price:
            household.suppliers[k], household.shortfalls[k] = other, 0.0
    missed = 0.0
    for place in range(SUPPLIERS):
        missed += household.shortfalls[place]
    if missed > 0:
        if uniform(counter) < 0.25:
            worst, rest = 0, missed * uniform(counter) - household.shortfalls[0]
            while rest >= 0 and worst < SUPPLIERS - 1:
                worst += 1
                rest -= household.shortfalls[worst]
            new = integer(counter, len(firms))
            while buys_from(household, new):
                new = integer(counter, len(firms))
            household.suppliers[worst] = new
        household.shortfalls[:] = 0.0


@inlined
def seek_job(household, firms, counter):
    tries, least = 5, household.reservation_wage
    if household.employer >= 0:
        own = firms[household.employer]
        is_restless = own.wage < household.reservation_wage or uniform(counter) < 0.1
        tries, least = int(is_restless and own.staff > 1), own.wage
    for _ in range(tries):
        other = integer(counter, len(firms))
        if firms[other].is_hiring and firms[other].wage > least:
            if household.employer >= 0:
                firms[household.employer].staff -= 1
            household.employer, firms[other].is_hiring = other, 0
            firms[other].staff += 1
            break


@inlined
def shop(household, firms, first_pick, counter):
    wanted, money, pick = household.plan, household.money, uint64(first_pick)
    suppliers, shortfalls = household.suppliers, household.shortfalls
    for k in range(SUPPLIERS):
        firm = firms[suppliers[pick]]
        asked = wanted if wanted * firm.price <= money else money / firm.price
        bought = min(asked, firm.stock)
        firm.demand += asked
        firm.stock -= bought
        firm.money += bought * firm.price
        money -= bought * firm.price
        shortfalls[pick] += asked - bought
        wanted -= bought
        if wanted <= 0.05 * household.plan or k == SUPPLIERS - 1:
            break
        suppliers[k], suppliers[pick] = suppliers[pick], suppliers[k]
        shortfalls[k], shortfalls[pick] = shortfalls[pick], shortfalls[k]
        pick = uint64(k + 1) + integer(counter, SUPPLIERS - k - 1)
    household.money = max(money, 0.0)


@inlined
def end_month(households, firms):
    """Return how many are jobless."""
    profits = savings = 0.0
    jobless = 0
    for firm in firms:
        firm.pay = min(firm.wage, firm.money / firm.staff)
        left = max(firm.money - firm.pay * firm.staff, 0.0)
        firm.money = min(left, 0.1 * firm.wage * firm.staff)
        profits += left - firm.money
        firm.gave_notice &= firm.staff > 1
    for household in households:
        if household.employer < 0:
            household.reservation_wage *= 0.9
            jobless += 1
        else:
            pay = firms[household.employer].pay
            household.money += pay
            household.reservation_wage = max(household.reservation_wage, pay)
        savings += household.money
    for household in households:
        household.money *= 1 + profits / savings
    return jobless


@tuned
def run(households, firms, first, steps):
    """Return the mean number of the jobless."""
    order, picks = np.zeros(len(households), np.uint32), np.empty(len(households), np.uint32)
    counter, jobless = np.full(1, uint64(first) << uint64(24)), 0
    for month in range(first, first + steps):
        for firm in firms:
            set_wage_and_price(firm, counter)
        shuffle(order, picks, 64 * month + 1)
        for k in order:
            seek_suppliers(households[k], households, firms, counter)
            seek_job(households[k], firms, counter)
        for household in households:
            prices = 0.0
            for place in range(SUPPLIERS):
                prices += firms[household.suppliers[place]].price
            affordable = household.money * SUPPLIERS / prices
            household.plan = min(affordable**0.9, affordable) / DAYS
        for day in range(DAYS):
            shuffle(order, picks, 64 * month + 2 * day + 2)
            for turn in range(len(order)):
                picks[turn] = below(64 * month + 2 * day + 3, turn, SUPPLIERS)
            for turn in range(len(order)):
                shop(households[order[turn]], firms, picks[turn], counter)
            for firm in firms:
                firm.stock += 3 * firm.staff
        jobless += end_month(households, firms)
        shuffle(order, picks, 64 * month + 63)
        for k in order:
            employer = households[k].employer
            if employer >= 0 and firms[employer].gave_notice:
                firms[employer].gave_notice, households[k].employer = 0, -1
                firms[employer].staff -= 1
    return jobless / steps


def records(dtype, attributes):
    made = np.zeros(len(attributes["money"]), dtype)
    for name in set(dtype.names) & set(attributes):
        made[name] = attributes[name]
    return made


def starting_from(households, firms):
    """Return the arguments of `run`, from each kind's attributes."""
    return records(HOUSEHOLD, households), records(FIRM, firms)
