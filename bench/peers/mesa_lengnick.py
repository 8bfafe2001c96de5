"""Lengnick's model in Mesa, with plain floats and direct references between the agents."""

import mesa

DAYS = 21


class Firm(mesa.Agent):
    def __init__(self, model, price, wage):
        super().__init__(model)
        self.price, self.wage, self.stock, self.demand, self.money = price, wage, 300.0, 630.0, 0.0
        self.workers, self.calm_months, self.is_hiring, self.gave_notice = [], 0, False, False

    def set_wage_and_price(self):
        uniform = self.random.random
        if self.is_hiring:
            self.wage *= 1 + 0.019 * uniform()
        elif self.calm_months >= 24:
            self.wage *= 1 - 0.019 * uniform()
        self.calm_months = 0 if self.is_hiring else self.calm_months + 1
        cost, change = self.wage / 63, 0.02 * uniform() * (uniform() < 0.75)
        if self.stock < 0.25 * self.demand:
            self.is_hiring = True
            self.price *= 1 + change * (self.price < 1.15 * cost)
        elif self.stock > self.demand:
            self.is_hiring, self.gave_notice = False, True
            self.price *= 1 - change * (self.price > 1.025 * cost)
        self.demand = 0.0

    def produce(self):
        self.stock += 3 * len(self.workers)

    def pay_out(self):
        """Return its profit."""
        staff = len(self.workers)
        pay = min(self.wage, self.money / staff)
        for worker in self.workers:
            worker.money += pay
            worker.reservation_wage = max(worker.reservation_wage, pay)
        left = max(self.money - pay * staff, 0.0)
        self.money = min(left, 0.1 * self.wage * staff)
        return left - self.money

    def dismiss(self):
        if self.gave_notice and len(self.workers) > 1:
            self.workers.pop(self.random.randrange(len(self.workers))).employer = None
        self.gave_notice = False


class Household(mesa.Agent):
    def __init__(self, model, employer, suppliers):
        super().__init__(model)
        self.money, self.reservation_wage, self.plan, self.uniform = (
            100.0,
            0.0,
            0.0,
            model.random.random,
        )
        self.employer, self.suppliers, self.shortfalls = employer, suppliers, {}
        employer.workers.append(self)

    def search(self):
        model, choice, suppliers = self.model, self.random.choice, self.suppliers
        if self.uniform() < 0.25:
            old, new = choice(suppliers), None
            while new is None or new in suppliers:
                new = choice(model.households).employer
            if new.price < 0.99 * old.price:
                suppliers[suppliers.index(old)] = new
                self.shortfalls.pop(old, None)
        if self.shortfalls and self.uniform() < 0.25:
            (old,) = (new,) = self.random.choices([*self.shortfalls], self.shortfalls.values())
            while new in suppliers:
                new = choice(model.firms)
            suppliers[suppliers.index(old)] = new
        self.shortfalls.clear()
        self.seek_job()
        affordable = self.money * len(suppliers) / sum([firm.price for firm in suppliers])
        self.plan = min(affordable**0.9, affordable) / DAYS

    def seek_job(self):
        tries, least, own = 5, self.reservation_wage, self.employer
        if own is not None:
            is_restless = own.wage < self.reservation_wage or self.uniform() < 0.1
            tries, least = int(is_restless and len(own.workers) > 1), own.wage
        for _ in range(tries):
            firm = self.random.choice(self.model.firms)
            if firm.is_hiring and firm.wage > least:
                if own is not None:
                    own.workers.remove(self)
                self.employer, firm.is_hiring = firm, False
                firm.workers.append(self)
                break

    def shop(self):
        wanted, suppliers = self.plan, self.suppliers
        for k in range(7):
            pick = k + int(self.uniform() * (7 - k))
            firm = suppliers[pick]
            suppliers[pick], suppliers[k] = suppliers[k], firm
            asked = min(wanted, self.money / firm.price)
            bought = min(asked, firm.stock)
            paid = min(bought * firm.price, self.money)
            firm.demand += asked
            firm.stock -= bought
            firm.money += paid
            self.money -= paid
            if bought < asked:
                self.shortfalls[firm] = self.shortfalls.get(firm, 0.0) + asked - bought
            wanted -= bought
            if wanted <= 0.05 * self.plan:
                break


class MesaLengnick(mesa.Model):
    compiles = False

    def __init__(self, households, firms):
        super().__init__(seed=1)
        offers = zip(firms["price"].tolist(), firms["wage"].tolist(), strict=True)
        self.firms = [Firm(self, *offer) for offer in offers]
        self.households = [
            Household(self, self.firms[employer], [self.firms[k] for k in suppliers])
            for employer, suppliers in zip(
                households["employer"], households["suppliers"], strict=True
            )
        ]

    def step(self):
        firms, households = self.agents_by_type[Firm], self.agents_by_type[Household]
        firms.do("set_wage_and_price")
        households.shuffle_do("search")
        for _ in range(DAYS):
            households.shuffle_do("shop")
            firms.do("produce")
        profits = sum(firms.map("pay_out"))
        growth, self.jobless = 1 + profits / households.agg("money", sum), 0
        for household in self.households:
            household.money *= growth
            if household.employer is None:
                household.reservation_wage *= 0.9
                self.jobless += 1
        firms.do("dismiss")

    def advance(self, steps):
        """Return the mean number of the jobless."""
        jobless = 0
        for _ in range(steps):
            self.step()
            jobless += self.jobless
        return jobless / steps
