"""What must hold when features are combined. WHATBYWHAT_RANDOM_ECONOMIES sets their number."""

import copy
import os
import pickle
import signal

import numpy as np
import pytest
import xarray as xr
from combined import economies
from combined.economies import ending, every_bit, random_case
from numpy.testing import assert_allclose, assert_array_equal
from support import python_output

import whatbywhat as ww
from whatbywhat._core import KERNEL, KERNELS
from whatbywhat._support import spec
from whatbywhat.beliefs import Belief
from whatbywhat.economy import planner
from whatbywhat.economy.economy import runner_of
from whatbywhat.economy.reuse import ModelCache
from whatbywhat.measures import ON_REQUEST, Measure
from whatbywhat.operations import Operation
from whatbywhat.utility import Utility

# Random economies are often far from their fundamental prices, and small ones may count nobody.
pytestmark = pytest.mark.filterwarnings(
    "ignore::whatbywhat.ValuationWarning",
    r"ignore:\w+ (has|is) NaN at step:RuntimeWarning",
    "ignore:a Repeat did not settle:RuntimeWarning",
)
QUICK = 80
SEEDS = range(int(os.environ.get("WHATBYWHAT_RANDOM_ECONOMIES", QUICK)))
# Where there was no deal, no loan, or no herd.
MAY_BE_NAN = ("log_deal_price", "interest_rate", "fundamentalist_share")


def test_every_public_feature_is_in_the_quick_set():
    kinds = (getattr(ww, name) for name in ww.__all__)
    bases = Utility | Operation | Belief | Measure
    public = {kind.__name__ for kind in kinds if isinstance(kind, type) and issubclass(kind, bases)}
    used = set().union(*(random_case(seed).used for seed in range(QUICK)))
    assert {*public, *ON_REQUEST} - used == set()


def reloaded(economy, case, path):
    model = economy.population.utility, economy.operations, case.options["record"]
    names = spec.function_names(spec.encode(model, spec.summarise))
    economy.save(path)
    return ww.Economy.load(path, functions=[getattr(economies, name) for name in names], threads=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_economy(seed, tmp_path):
    case = random_case(seed)
    whole = ending(case)
    check_numbers(whole, case)
    if "trade_log" in case.options["record"]:
        check_log(whole, most_trades(case))
    assert every_bit(ending(case, threads=3)) == every_bit(whole)

    economy = case.economy(threads=2)
    breaks = [
        lambda economy: reloaded(economy, case, tmp_path / "c.npz"),
        lambda economy: economy.branch(),
        lambda economy: pickle.loads(pickle.dumps(economy)) if seed % 2 else economy,
    ]
    for split, resumed in zip(case.splits, np.roll(breaks, seed), strict=True):
        economy.run(split - economy.time, **case.options)
        economy = resumed(economy)
    economy.run(case.steps - economy.time, every=case.options["every"])
    assert every_bit(economy) == every_bit(whole)

    unrecorded = case.economy()
    unrecorded.run(case.steps, every=case.steps)
    assert unrecorded.population.to_dataset().identical(whole.population.to_dataset())


@pytest.mark.parametrize("seed", SEEDS)
def test_sharing_passes_changes_no_bit(seed, monkeypatch):
    case = random_case(seed)
    shared = ending(case)
    monkeypatch.setattr(planner, "gives_each_its_own_pass", True)
    separate = ending(case)
    # What is produced is added up in the order of the pass that production rides on.
    assert every_bit(separate, "output_share") == every_bit(shared, "output_share")
    if "output_share" in shared.history:
        assert_allclose(separate.history.output_share, shared.history.output_share, rtol=1e-13)


@pytest.mark.parametrize("seed", SEEDS)
def test_rules_run_as_plain_python_too(seed):
    case = random_case(seed)
    economy = case.economy()
    economy.run(case.splits[0], **case.options)
    economy.verify(2)
    plain = economy.branch(compiled=False)
    for one in (economy, plain):
        one.step()
    xr.testing.assert_allclose(*(one.population.to_dataset() for one in (economy, plain)))


def takes_over_a_model(case):
    """Run it after one with other numbers and another seed, and check its bits."""
    models, other = ModelCache(), copy.copy(case.population)
    other.inventories = 1000 * other.inventories[::-1]
    other.attributes["luck"] = other.attributes["luck"] + 1
    with models.in_use():
        economy = case._replace(population=other).economy(seed=6)
    economy.run(case.splits[1] + 1, **case.options)
    first_model = runner_of(economy).model
    models.take_back(runner_of(economy))
    del economy
    with models.in_use():
        economy = case.economy()
    economy.run(case.steps, **case.options)
    assert every_bit(economy) == every_bit(ending(case))
    return runner_of(economy).model is first_model


@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_that_is_used_again_has_no_trace_of_its_last_run(seed):
    takes_over_a_model(random_case(seed))


def test_some_of_those_models_are_really_used_again():
    cases = (case for case in map(random_case, range(QUICK)) if "Rule" not in repr(case.operations))
    assert sum(map(takes_over_a_model, cases)) >= 5


class Stumble:
    """Plain Python that does nothing, except that it fails once if it has a way to."""

    def __init__(self, fail=None, after=0):
        self.fail, self.calls_left = fail, after

    def __call__(self, _):
        self.calls_left -= 1
        if self.fail and self.calls_left == -1:
            self.fail()
        return 0


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_failed_or_interrupted_step_leaves_no_trace(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    place, step = rng.integers(len(case.operations) + 1), rng.integers(case.steps)

    def stumbling(in_step, in_probe):
        operations = [*case.operations[:place], ww.Custom(in_step), *case.operations[place:]]
        record = [*case.options["record"], ww.Probe("nothing", in_probe)]
        return case._replace(operations=operations, options=case.options | {"record": record})

    fail, error = [(lambda: 1 / 0, ZeroDivisionError), (press_ctrl_c, KeyboardInterrupt)][seed % 2]
    broken = stumbling(Stumble(fail, step), Stumble(press_ctrl_c, 2))
    economy, raised = broken.economy(threads=2), []
    for _ in range(3):
        try:
            economy.run(case.steps - economy.time, **broken.options)
        except (ZeroDivisionError, KeyboardInterrupt) as stop:
            raised.append(type(stop))
    assert raised in ([error, KeyboardInterrupt], [KeyboardInterrupt, error])
    assert every_bit(economy) == every_bit(ending(stumbling(Stumble(), Stumble())))


def rebuilt(population, rows, columns):
    """The same agents and products, in other orders."""
    return ww.Population(
        population.inventories[np.ix_(rows, columns)],
        population.prices[np.ix_(rows, columns)],
        utility=population.utility,
        products=[population.products[k] for k in columns],
        attributes={name: values[rows] for name, values in population.attributes.items()},
        names=np.arange(len(population))[rows],
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_branch_goes_by_the_names_of_agents_and_products(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    trunk = case.economy()
    trunk.run(case.splits[1], **case.options)
    agents, products = (np.arange(size) for size in trunk.population.inventories.shape)
    same = rebuilt(trunk.population, agents, products)
    branches = [trunk.branch(population=same)]
    branches += [trunk.branch(population=rebuilt(same, rng.permutation(agents), products))]
    try:
        swapped = trunk.branch(population=rebuilt(same, agents, [0, *products[:0:-1]]))
    except ValueError as error:
        assert "by its position" in str(error)  # noqa: PT017, as most of them are not refused
    else:
        duty = dict(zip(swapped.population.products, swapped.world["duty"], strict=True))
        assert duty == dict(zip(same.products, trunk.world["duty"], strict=True))
        branches += [swapped.branch(population=same)]
    for branch in branches:
        branch.run(5)
    assert len(set(map(every_bit, branches))) == 1


def most_trades(case):
    """Of a pair in a step."""
    text = repr(case.operations)
    rounds = economies.ROUNDS if "Repeat(" in text else 1
    return rounds * (text.count("Barter(") + text.count("haggle") + 3 * text.count("seek"))


def check_numbers(economy, case):
    history, pairs = economy.history, len(case.population) // 2
    may_count_nobody = "where=" in repr(case.options["record"]) and pairs < 32
    for name, padded in history.items():
        values = padded.dropna("agent", how="all") if "agent" in padded.dims else padded
        if np.isnan(values).any():
            assert name in MAY_BE_NAN or may_count_nobody, name
        elif name.endswith("_share") and name not in ("volume_share", "output_share", "debt_share"):
            assert -1e-12 <= values.min() <= values.max() <= 1 + 1e-12, name
    assert history.trades.max() <= pairs * most_trades(case)
    assert_allclose(history.trade_share.sum("product"), 2 * (history.trades > 0))
    if "pair_trades" in history:
        by_product = history.pair_trades.sum("other_product")
        assert_allclose(by_product, history.trade_share * history.trades)
    totals = economy.population.inventories.sum(axis=0)
    assert_allclose(np.exp(history.log_total[-1]), totals, rtol=1e-12)
    if case.conserves:
        assert_allclose(totals, case.population.inventories.sum(axis=0), rtol=1e-12)


def check_log(economy, barters):
    history, log = economy.history, economy.trade_log
    assert (log.buyer != log.seller).all()
    assert (log["product"] != log.payment_product).all()
    assert (log[["amount", "payment"]] >= 0).all(axis=None)
    assert (
        log.melt("step", ["buyer", "seller"], "role", "who").groupby(["step", "who"]).size()
        <= barters
    ).all()
    counts, volumes = np.zeros((2, *history.trade_share.shape))
    for product, amount in (("product", "amount"), ("payment_product", "payment")):
        place = (
            history.indexes["step"].get_indexer(log.step),
            history.indexes["product"].get_indexer(log[product]),
        )
        np.add.at(counts, place, 1)
        np.add.at(volumes, place, log[amount])
    assert_array_equal(counts.sum(axis=1), 2 * history.trades)
    assert_allclose(counts, history.trade_share * history.trades)
    if "barter_volume" in history:
        assert_allclose(volumes, history.barter_volume * np.exp(history.log_total), rtol=1e-10)


@pytest.mark.parametrize("kernel", [kernel for kernel in KERNELS if kernel != KERNEL])
@pytest.mark.parametrize("first", SEEDS[::QUICK])
def test_kernels_give_the_same_bits(kernel, first):
    seeds = range(first + (kernel == "baseline"), first + QUICK, 3)
    code = f"""from combined.economies import *
print(*(every_bit(ending(random_case(seed))) for seed in {seeds}))"""
    found = python_output(code, WHATBYWHAT_KERNEL=kernel).split()
    assert found == [every_bit(ending(random_case(seed))) for seed in seeds]
