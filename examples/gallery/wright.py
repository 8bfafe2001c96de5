"""
Wright: classes from chance
===========================

People who start alike hire, spend and earn at random, and so split into employers, workers and the
jobless (Wright 2005, Physica A 346). A step is a year.

The rules and the published shares come from memory of the paper. Nothing was tuned.
"""

import matplotlib.pyplot as plt
import numpy as np

import whatbywhat as ww

NOBODY, LOWEST_WAGE, MEAN_WAGE, HIGHEST_WAGE = -1, 10, 50, 90


def part_of(coins, world):
    return world.integer(coins + 1)


def seek_employer(person, world):
    """Anybody else who is no employee may be asked, in proportion to their money."""
    weights = world.people.coins * (world.people.employer == NOBODY)
    weights[person.index] = 0
    if weights.sum() > 0:
        employer = world.people[world.choice(weights)]
        if employer.coins > MEAN_WAGE:
            person.employer = employer.index
            employer.staff += 1


def spend(person, world):
    other = world.integer(world.agents - 1)
    customer = world.people[other + (other >= person.index)]
    spent = part_of(customer.coins, world)
    customer.coins -= spent
    world.pot += spent


def sell(employer, world):
    revenue = part_of(world.pot, world)
    world.pot -= revenue
    employer.coins += revenue
    world.revenue += revenue


def dismiss_and_pay(employer, world):
    workers = np.flatnonzero(world.people.employer == employer.index)
    world.shuffle(workers)
    employer.staff = min(employer.staff, employer.coins // MEAN_WAGE)
    for k in workers[employer.staff :]:
        world.people[k].employer = NOBODY
    for k in workers[: employer.staff]:
        wage = LOWEST_WAGE + part_of(HIGHEST_WAGE - LOWEST_WAGE, world)
        if wage > employer.coins:
            wage = part_of(employer.coins, world)
        employer.coins -= wage
        world.people[k].coins += wage
        world.wages += wage


def act(person, world):
    if person.employer == NOBODY and person.staff == 0:
        seek_employer(person, world)
    spend(person, world)
    if person.employer != NOBODY:
        sell(world.people[person.employer], world)
    elif person.staff > 0:
        sell(person, world)
        dismiss_and_pay(person, world)


def begin_year(world):
    world.wages = world.revenue = 0


def wright(seed=1, people=1000, coins=100):
    attributes = {"coins": np.full(people, coins), "employer": NOBODY, "staff": 0}
    steps = [
        ww.WorldRule(begin_year),
        ww.TurnRule(act, order="random", turns=12 * people),
        ww.Total("workers", "staff"),
        ww.Total("employers", lambda person, world: person.staff > 0),
        ww.Conserved("money", ["people.coins", "world.pot"], tolerance=0),
    ]
    world = dict.fromkeys(["workers", "employers", "wages", "revenue", "pot"], 0)
    kinds = {"people": ww.Population.from_attributes(attributes)}
    return ww.Economy(kinds, steps, world=world, seed=seed)


if __name__ == "__main__":
    history = wright().run(100).sel(step=slice(10, None))
    shares = {"workers": history.workers / 10, "employers": history.employers / 10}
    shares["jobless"] = 100 - shares["workers"] - shares["employers"]
    for (name, share), published in zip(shares.items(), [71.2, 12.3, 16.6], strict=True):
        print(f"{name}: {share.mean():.1f}%; the paper has {published}%, from memory")
        plt.plot(history.step, share, label=name)
        dashes = plt.axhline(published, color="black", linestyle="--", linewidth=1)
    dashes.set_label("the paper's, from memory")
    plt.gca().set(xlabel="year", ylabel="share of the people, %")
    plt.legend()
    plt.savefig("wright.png")
