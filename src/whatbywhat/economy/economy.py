"""A population, the operations that make up a step, and the history so far."""

from __future__ import annotations

import copy as copying
import json
import os
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, cast

from numpy.typing import ArrayLike

from .._bridge.declarations import BeforeRun, UsersLoop
from .._bridge.loans import loans_frame
from .._support import checks, spec
from .._support.machine import usable_cores
from .._support.notebook import summary_table
from ..history.dataset import history_dataset, provenance
from ..history.schema import Segment, joined
from ..history.warnings import arithmetic_warnings
from ..measures import Measure
from ..operations import Operation
from ..population.population import Population, records_of, summary_of
from .batches import run_in_batches
from .plan import RunPlan
from .runner import Runner
from .saved_run import SavedRun
from .valuation import valuation_warning
from .world import checked_world

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Path = str | os.PathLike[str]

_ONE_STEP = RunPlan(steps=1)


class Economy:
    """A population, and the operations that act on it at every step.

    Parameters
    ----------
    population : Population
        The agents at step 0.
    operations : list
        They run in this order in each step.
    seed : int, optional
        It fixes every bit of the result, whatever the threads or the CPU. Without one, a seed is
        drawn and recorded.
    threads : int, optional
        The most that a step uses. The default is the number of usable cores.
    copy : bool
        If false, the economy changes the given population instead of a copy, which halves the
        memory.
    world : mapping, optional
        The first values of variables that all rules can read, which are numbers or short vectors. A
        `Total` or a `WorldRule` sets them, and the history records each under its name.

    Notes
    -----
    An economy can be pickled and copied, and works after a fork. Using one from two threads at once
    raises RuntimeError.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> population = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CobbDouglas())
    >>> economy = ww.Economy(population, [ww.Barter()], seed=1)
    >>> economy.run(5).trades.values[:3]
    array([0, 1, 1])
    >>> economy.population.inventories.round(3)
    array([[2.5, 2.5],
           [2.5, 2.5]])
    """

    def __init__(
        self,
        population: Population,
        operations: Sequence[Operation],
        *,
        seed: int | None = None,
        threads: int | None = None,
        copy: bool = True,
        world: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        population = _checked_population(population)
        population = copying.copy(population) if checks.flag("copy", copy) else population
        self._start(population, operations, checks.seed_or_drawn(seed), threads, None, world)
        self._runner.seed_was_drawn = seed is None

    def _start(
        self,
        population: Population,
        operations: Any,
        seed: int,
        threads: int | None,
        saved: SavedRun | None,
        world: Any = None,
    ) -> None:
        """The one way in which an economy comes about: new, loaded, copied or branched."""
        self._threads = _checked_threads(threads)
        self._stepping = self._warned = False
        self._parameters: str | None = None
        # A weak reference, so that a large economy is freed as soon as it is dropped.
        model = population, _checked_operations(operations), seed, weakref.ref(self)
        self._runner: Runner = Runner(
            *model, saved, checked_world(world, records_of(population).axes)
        )

    def __repr__(self) -> str:
        operations = ", ".join(type(operation).__name__ for operation in self.operations)
        return (
            f"<Economy at step {self.time:,}: {len(self.population):,} agents, "
            f"{len(self.population.products)} products, [{operations}], seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        facts = {"step": f"{self.time:,}", "seed": self.seed} | summary_of(self.population)
        facts["operations"] = ", ".join(map(repr, self.operations))
        facts["world"] = ", ".join(self._runner.context.world)
        return summary_table("Economy", facts)

    @property
    def population(self) -> Population:
        """The agents as they are now."""
        return self._runner.population

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The operations of a step, in order."""
        return self._runner.operations

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self._runner.seed

    @property
    def time(self) -> int:
        """The number of steps finished."""
        return self._runner.time

    @property
    def world(self) -> Mapping[str, Any]:
        """A read-only snapshot of the world's variables."""
        with self._runner.records.guard.claim(write=False):
            stored = self._runner.context.world.items()
            return MappingProxyType(
                {n: checks.frozen(v.copy()) if v.ndim else v.item() for n, v in stored}
            )

    @property
    def threads(self) -> int:
        """The most threads that a step uses. Assign to change it."""
        return self._threads or usable_cores()

    @threads.setter
    def threads(self, threads: int | None) -> None:
        with self._between_steps():
            self._threads = _checked_threads(threads)

    @property
    def history(self) -> xr.Dataset:
        """A Dataset of all that has been recorded so far."""
        with self._runner.records.guard.claim(write=self.time == 0):
            if self.time == 0 and not self._stepping and not self._runner.has_failed:
                self._runner.prepare(RunPlan(steps=0), self.threads)
            whole = joined(self._runner.store.segments)
        attributes = provenance(self.seed) | {"parameters": self._describe()}
        return history_dataset(whole, attributes)

    @property
    def trade_log(self) -> pd.DataFrame:
        """A DataFrame of the barters in the recorded steps, if "trade_log" was recorded.

        In each row, ``buyer`` got ``amount`` of ``product`` from ``seller``, for ``payment`` of
        ``payment_product``.
        """
        runner = self._runner
        with runner.records.guard.claim(write=False):
            if not len(runner.log.logged()) and "trade_log" not in runner.recorded.record:
                raise ValueError('this economy has no trade log; run it with record=["trade_log"]')
            return runner.log.as_frame()

    @property
    def loans(self) -> pd.DataFrame:
        """A DataFrame of the open loans of the economy's `Credit` operations.

        In each row, ``borrower`` got ``amount`` of ``product`` from ``lender`` at ``step``, at the
        interest ``rate``. It must pay back ``owed``.
        """
        with self._runner.records.guard.claim(write=False):
            return loans_frame(self._runner.loan_books)

    @property
    def vectorised(self) -> dict[str, bool]:
        """For each compiled function in use, whether it works on several agents at once.

        That changes only its speed. `plan` says what prevents it.
        """
        return dict(self._runner.context.declared(UsersLoop))

    @property
    def plan(self) -> str:
        """A text that lists a step's passes over the agents, in order.

        It shows the operations in each pass, what they read and write, and why a compiled function
        is not vectorised. Fewer passes are faster, and change no result.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> pair = ww.Population([[1, 4], [4, 1]], [1, 1], utility=ww.CobbDouglas())
        >>> print(ww.Economy(pair, [ww.Decay(0.1), ww.Barter()]).plan)
        Pass 1, over all agents in pairs:
          Decay(rates=0.1)
            reads holdings
            writes holdings
          Barter()
            reads holdings, prices
            writes holdings, prices
        """
        with self._runner.records.guard.claim(write=True):
            return self._runner.plan_text()

    def run(
        self,
        steps: int,
        *,
        every: int = 1,
        record: Sequence[str | Measure] | None = None,
        follow: ArrayLike | None = None,
        by: str | None = None,
        until_gain: float | None = None,
        progress: bool = False,
        checkpoint: Path | None = None,
        checkpoint_steps: int | None = None,
        checkpoint_seconds: float | None = None,
        snapshots: Path | None = None,
        snapshot_steps: int | None = None,
    ) -> xr.Dataset:
        """Run more steps.

        Ctrl-C stops between two steps. The history is kept, and the economy can go on.

        Parameters
        ----------
        steps : int
            How many.
        every : int
            Record the steps that are multiples of this, and the last.
        record : list, optional
            What to record beyond the default: any of "inequality", "satisfaction", "volumes",
            "trade_log", "spreads", "pair_trades" and "recipe_shares", and any `Mean`, `Probe`,
            `Inequality` or `Satisfaction`. Like the next two, it stays in force for later runs
            until it is given again.
        follow : list, optional
            Record the holdings and prices of these agents, given by position or by name.
        by : str, optional
            Record inequality, satisfaction and means also for each value of this attribute.
        until_gain : float, optional
            Stop early at equilibrium, when no allowed operation gains more than this, and no shock,
            income, tax or rule is still to come. The history's attribute ``equilibrium`` is then 1,
            and 0 if the steps ran out first.
        progress : bool
            Whether to show a progress bar.
        checkpoint : path, optional
            Save to this file at the end.
        checkpoint_steps : int, optional
            Also save at every so many steps.
        checkpoint_seconds : float, optional
            Also save at every so many seconds.
        snapshots : path, optional
            Write all agents to netCDF files in this folder: at step 0, on the way, and at the end.
        snapshot_steps : int, optional
            The steps between two snapshots. The default is that of the history.

        Returns
        -------
        xarray.Dataset
            The history from step 0 on. The manual's reference lists its variables.
        """
        plan = RunPlan.checked(
            steps,
            every,
            record=record,
            follow=follow,
            by=by,
            until_gain=until_gain,
            checkpoint_steps=checkpoint_steps,
            checkpoint_seconds=checkpoint_seconds,
            snapshot_steps=snapshot_steps,
        )
        if checkpoint is None and (plan.checkpoint_steps or plan.checkpoint_seconds):
            raise ValueError("checkpoint_steps and checkpoint_seconds need checkpoint, the file")
        if snapshots is None and plan.snapshot_steps:
            raise ValueError("snapshot_steps needs snapshots, the folder to write to")
        progress, runner = checks.flag("progress", progress), self._runner
        from .writers import observing  # what writes files is slow to import

        with (
            self._between_steps(),
            observing(runner, plan, checkpoint, snapshots, progress) as observers,
        ):
            runner.prepare(plan, self.threads)
            for declared in runner.context.declared(BeforeRun):
                declared.check()
            first_entry = runner.store.entries.kept if runner.time else 0
            settled = run_in_batches(runner, plan, observers)
            runner.check_range()
        self._warn(first_entry)
        dataset = self.history
        if until_gain is not None:
            dataset.attrs["equilibrium"] = int(settled)
        return dataset

    def step(self) -> None:
        """Run and record one step, without building the history."""
        with self._between_steps():
            self._runner.prepare(_ONE_STEP, self.threads)
            run_in_batches(self._runner, _ONE_STEP)
        self._warn(self._runner.store.entries.kept - 1, repeats=False)

    def branch(
        self,
        *,
        operations: Sequence[Operation] | None = None,
        population: Population | None = None,
        seed: int | None = None,
        world: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Make an independent economy with this one's time and history.

        With no arguments it goes on exactly as this one would.

        Parameters
        ----------
        operations : list, optional
            Those that are carried over keep their state and their random draws, wherever they
            stand, so a policy meets the same shocks and partners as its counterfactual. Open loans
            pass to a `Credit` in the same product, or are settled at once if there is none.
        population : Population, optional
            The same agents, who may have gained or lost products.
        seed : int, optional
            A new one changes the draws from here on.
        world : mapping, optional
            Variables to add or to change.

        Returns
        -------
        Economy
            The branch.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> economy = ww.paper.money(seed=1)
        >>> economy.branch(operations=[*economy.operations, ww.Tax(0.01)])
        <Economy at step 0: 100 agents, 3 products, [Produce, Barter, Tax], seed 1>
        """
        from .branching import carried_over

        is_changed = not (operations is None and population is None and seed is None and not world)
        operations = self.operations if operations is None else _checked_operations(operations)
        seed = self.seed if seed is None else checks.valid_seed(seed)
        with self._between_steps():
            people = copying.copy(
                self.population if population is None else _checked_population(population)
            )
            saved = carried_over(self._runner, operations, records_of(people))
        changed = {**saved.common.state, **checked_world(world, records_of(people).axes)}
        saved = saved._replace(common=saved.common._replace(state=changed))
        if is_changed:
            saved.lineage.branch()
        twin = type(self).__new__(type(self))
        twin.__setstate__({"start": (people, operations, seed, self._threads, saved)})
        return twin

    def save(self, path: Path) -> None:
        """Write a checkpoint.

        Parameters
        ----------
        path : path
            The file. An earlier one is replaced only by a complete one.
        """
        from .checkpoint import write_checkpoint

        with self._between_steps():
            write_checkpoint(path, self._runner)

    @classmethod
    def load(
        cls,
        path: Path,
        *,
        functions: Sequence[Callable[..., Any]] = (),
        threads: int | None = None,
    ) -> Self:
        """Read a checkpoint.

        Parameters
        ----------
        path : path
            The file that `save` wrote.
        functions : list of callable
            A checkpoint holds no code, so give again the function of a `CustomUtility`, then those
            of the rules and `Custom` operations, and then those of the means and probes, in order.
        threads : int, optional
            As for `Economy`.

        Returns
        -------
        Economy
            It goes on to the same bits as the economy that wrote the file.
        """
        from .loading import open_checkpoint

        threads = _checked_threads(threads)
        economy = cls.__new__(cls)  # a subclass's constructor may take other arguments
        with open_checkpoint(path, functions) as stored:
            start = stored.population(), stored.operations, stored.seed, threads, stored.saved()
            economy.__setstate__({"start": start})
        return economy

    @contextmanager
    def _between_steps(self) -> Iterator[None]:
        with self._runner.records.guard.claim(write=True):
            if self._stepping:
                raise RuntimeError(
                    "an economy cannot be run, saved or copied from inside its own step; "
                    "use run(checkpoint=...), or call step() in a loop"
                )
            try:
                self._stepping = True
                yield
            finally:
                self._stepping = False

    def _warn(self, first_entry: int, repeats: bool = True) -> None:
        runner = self._runner
        schema, entries = runner.store.current
        is_due = repeats or not self._warned
        found = arithmetic_warnings(Segment(schema, entries[first_entry:])) if is_due else []
        self._warned |= bool(found)
        if not runner.has_warned_of_prices and (valuation := valuation_warning(runner)):
            runner.has_warned_of_prices, found = True, [*found, valuation]
        for warning in found:
            if runner.kept_warnings is None:
                warnings.warn(warning, stacklevel=3)
            else:
                runner.kept_warnings[type(warning)] = warning

    def _describe(self) -> str:
        if self._parameters is None:
            specs = {"utility": self.population.utility, "operations": self.operations}
            encoded = {name: spec.encode(value, spec.summarise) for name, value in specs.items()}
            self._parameters = json.dumps({"agents": len(self.population)} | encoded)
        return self._parameters

    def __getstate__(self) -> dict[str, Any]:
        with self._between_steps():
            saved = self._runner.saved().copy()
            model = copying.copy(self.population), self.operations, self.seed
            return {"start": (*model, self._threads, saved)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._start(*state["start"])


def runner_of(economy: Economy) -> Runner:
    """For the layers above. As a function, it stays out of the Economy's public names."""
    return economy._runner  # noqa: SLF001


def _checked_population(population: Any) -> Population:
    checks.instance("population", population, Population, "a Population")
    return cast(Population, population)


def _checked_operations(operations: Any) -> tuple[Operation, ...]:
    return checks.instances("operations", operations, Operation, "operations, such as Barter()")


def _checked_threads(threads: Any) -> int | None:
    return None if threads is None else checks.integer("threads", threads, 1, 4096)
