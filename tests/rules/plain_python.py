"""Runs a rule as plain Python, with the draws that it gets when it is compiled."""

import ast
import math
from types import SimpleNamespace

import numpy as np
import reference
from support import random_matching

import whatbywhat as ww

SEED, RULE, LABELS = 1, 7, ("wheat", "iron", "gold")  # 7 is the purpose of rules' draws


def applied(function, x):
    return function(x)


def halved(x):
    return x / 2


HELPERS = {"math": math, "np": np, "applied": applied, "halved": halved}


def as_rules_have_it(value):
    """The manual's two limits: whole numbers have 64 bits, and no power is complex. A rule also
    has Python's numbers where NumPy would give its own."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise OverflowError
    if isinstance(value, complex):
        raise ValueError
    return value


class _Limited(ast.NodeTransformer):
    def limited(self, node):
        self.generic_visit(node)
        if isinstance(getattr(node, "ctx", None), ast.Store):
            return node
        return ast.Call(ast.Name("as_rules_have_it", ast.Load()), [node], [])

    visit_BinOp = visit_UnaryOp = visit_Call = visit_Subscript = visit_Name = limited

    def visit_AugAssign(self, node):
        if isinstance(node.target, ast.Subscript) and not isinstance(node.target.slice, ast.Slice):
            return self.on_an_item(node)
        if not isinstance(node.target, ast.Name | ast.Attribute):
            return self.generic_visit(node)
        check = ast.parse(f"as_rules_have_it({ast.unparse(node.target)})").body[0]
        return [self.generic_visit(node), check]

    def on_an_item(self, node):
        """Spell `a[k] += x` out, so that its item is one of Python's numbers too."""
        owner, index = ast.unparse(node.target.value), ast.unparse(node.target.slice)
        change = ast.unparse(ast.AugAssign(ast.Name("item_"), node.op, node.value))
        lines = (
            f"owner_, at_ = {owner}, {index}; item_ = owner_[at_]; {change}; owner_[at_] = item_"
        )
        return self.visit(ast.parse(lines)).body


def as_python_means_it(source, scope):
    """Return the source's `rule`, with every value passed through `as_rules_have_it`."""
    own = scope | {"as_rules_have_it": as_rules_have_it}
    exec(ast.unparse(_Limited().visit(ast.parse(source))), own)

    def rule(*arguments):
        try:
            with np.errstate(all="ignore"):
                return own["rule"](*arguments)
        except OverflowError as error:
            raise ValueError if "complex" in str(error) else error from None

    return rule


class ByProduct(np.ndarray):
    """It takes labels, and gives Python's own floats."""

    def __getitem__(self, index):
        found = super().__getitem__(self.position(index))
        return found if isinstance(found, np.ndarray) else found.item()

    def __setitem__(self, index, value):
        super().__setitem__(self.position(index), value)

    def __array_wrap__(self, array, *_):
        return array.view(ByProduct) if array.ndim else array.item()

    @staticmethod
    def position(index):
        return (
            LABELS.index(index)
            if isinstance(index, str)
            else index + 0
            if isinstance(index, bool)
            else index
        )


class World(SimpleNamespace):
    def uniform(self, low=0.0, high=1.0):
        self.counter += 1
        return low + (high - low) * reference.uniform(self.key, self.counter - 1)

    def normal(self, mean=0.0, deviation=1.0):
        radius = math.sqrt(-2 * math.log(self.uniform()))
        return mean + deviation * radius * math.cos(2 * math.pi * self.uniform())

    def integer(self, count):
        return int(self.uniform() * count)


def people(agents=11, **attributes):
    rng = np.random.default_rng(0)
    own = {
        "x": rng.normal(0, 2, agents),
        "y": rng.uniform(0.5, 3, agents),
        "k": rng.integers(-3, 4, agents),
        "flag": rng.random(agents) < 0.5,
    }
    held, prices = rng.uniform(1, 2, (2, agents, 3)) * [1, 1e6, 1e-3]
    return ww.Population(
        held, prices, utility=ww.CES(0.5), products=LABELS, attributes=own | attributes
    )


def seen_by_rule(values):
    return np.array(values).view(ByProduct) if np.ndim(values) else np.array(values).item()


def require_sound(agent):
    """The engine's checks of what a call leaves."""
    for name, value in vars(agent).items():
        numbers = np.asarray(value, float)
        if name in ("inventory", "prices"):
            numbers = numbers / numbers[0] if name == "prices" else numbers
            if not (np.all(value > 0) and np.all((numbers > 1e-100) & (numbers < 1e100))):
                raise ValueError(name)
        if not np.isfinite(numbers).all():
            raise ValueError(name)


def in_python(function, start, parameters, is_pair):
    """Return the agents' numbers after one step, or else the errors of the calls that failed."""
    columns = {"inventory": start.inventories, "prices": start.prices, **start.attributes}
    agents = [
        SimpleNamespace(index=k, **{name: seen_by_rule(own[k]) for name, own in columns.items()})
        for k in range(len(start))
    ]
    given = {name: seen_by_rule(values) for name, values in parameters.items()}
    mean = [math.fsum(column) / len(start) for column in start.inventories.T]
    world = World(step=1, agents=len(start), mean=seen_by_rule(mean), **given)
    world.key = reference.key_of(SEED, RULE, 0, 1)
    meetings = random_matching(len(start), SEED, 1)[0] if is_pair else np.c_[: len(start)]
    errors = []
    for meeting in meetings.tolist():
        world.counter = meeting[0] << 32
        order = -1 if is_pair and world.uniform() < 0.5 else 1
        try:
            function(*(agents[k] for k in meeting[::order]), world)
            for k in meeting:
                require_sound(agents[k])
        except (ArithmeticError, ValueError, LookupError, NameError, AssertionError) as error:
            errors.append(error)
    if errors:
        return errors if is_pair else errors[:1]  # of which pair is reported depends on the fault
    found = {name: [getattr(agent, name) for agent in agents] for name in start.attributes}
    prices = np.array([agent.prices for agent in agents], float)
    return found | {"held": [agent.inventory for agent in agents], "prices": prices / prices[:, :1]}


def compiled(function, start, parameters, is_pair):
    rule = (ww.PairRule if is_pair else ww.Rule)(function, parameters=parameters)
    economy = ww.Economy(start, [rule], seed=SEED)
    economy.step()
    end = economy.population
    return {**end.attributes, "held": end.inventories, "prices": end.prices}


def assert_as_in_python(function, start=None, reference=None, **parameters):
    """Require the same numbers, or the same type of error, and return whether it ran."""
    arguments = start or people(), parameters, function.__code__.co_varnames[1] == "other"
    expected = in_python(reference or function, *arguments)
    try:
        found = compiled(function, *arguments)
    except (RuntimeError, ValueError) as error:
        found = error.__cause__ or error
    if isinstance(expected, list) or isinstance(found, Exception):
        assert isinstance(found, Exception), expected
        assert isinstance(expected, list), found
        assert type(found) in map(type, expected), (found, expected)
        return False
    for name, values in expected.items():
        tolerance = 1e-11 * (np.asarray(found[name]).dtype.kind == "f")
        if tolerance:
            np.testing.assert_allclose(
                found[name], np.array(values, float), tolerance, 1e-13, err_msg=name
            )
        else:
            assert found[name].tolist() == np.array(values).tolist(), name
    return True
