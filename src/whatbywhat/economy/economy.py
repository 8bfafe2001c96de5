"""A population, the operations that make up a step, and the history so far."""

from __future__ import annotations

import os
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from .._bridge.assignment import assigning
from .._bridge.context import Execution
from .._bridge.declarations import UsersLoop
from .._bridge.loans import loans_frame
from .._bridge.parts import SavedPart
from .._support import checks, spec
from .._support.assignable import Assignable
from .._support.machine import usable_cores
from .._support.notebook import summary_table
from .._support.references import snapshot_of
from .._support.tables import FIRST_KIND
from ..history.dataset import history_dataset, provenance
from ..history.schema import joined
from ..history.warnings import arithmetic_warnings
from ..measures import Measure
from ..operations import Operation
from ..operations.base import checked_operations, flattened
from ..population.population import Population, records_of, summary_of
from .batches import Ending, Observer, carry_out, ending_attributes
from .building import BuiltModel
from .lineage import Lineage
from .notes import annotated
from .plan import RunPlan
from .populations import (
    Populations,
    checked_populations,
    copies_of,
    require_free_names,
    require_own_columns,
)
from .reuse import builder_of_new_models
from .runner import Runner
from .saved_run import SavedRun
from .world import checked_unrecorded, checked_world, world_column

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Path = str | os.PathLike[str]

_ONE_STEP = RunPlan(steps=1)


class Economy:
    """A population, and the operations that act on it at every step.

    Parameters
    ----------
    population : Population or mapping
        The agents at step 0. A mapping such as ``{"households": ..., "firms": ...}`` gives several
        kinds of agents, of which only the first may have products. A lone population is the kind
        "population".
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
        The first values of variables that all rules can read, which are numbers or vectors. A
        `Total` or a `WorldRule` sets them, and the history records each under its name. A Series
        keeps its labels, which may be the products or the agents' names.
    unrecorded : list of str
        Variables of the world that stay out of the history, the plots and the explorer.
    compiled : bool
        If false, rules and the functions of measures run as plain Python, on one thread, with the
        same draws and checks. They may then use a debugger and any library, and need no Numba.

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
        population: Population | Mapping[str, Population],
        operations: Sequence[Operation],
        *,
        seed: int | None = None,
        threads: int | None = None,
        copy: bool = True,
        world: Mapping[str, ArrayLike] | None = None,
        unrecorded: Sequence[str] = (),
        compiled: bool = True,
    ) -> None:
        populations, operations = checked_populations(population), checked_operations(operations)
        variables = checked_world(world, records_of(next(iter(populations.values()))).axes)
        hidden = checked_unrecorded(unrecorded, variables)
        parts = [SavedPart()] * len(flattened(operations))
        fresh = SavedRun(parts, variables, Lineage(), hidden, execution=_execution(compiled))
        populations = copies_of(populations) if checks.flag("copy", copy) else populations
        build = builder_of_new_models()
        self._start(populations, operations, checks.seed_or_drawn(seed), threads, fresh, build)
        self._runner.seed_was_drawn = seed is None

    def _start(
        self,
        populations: Populations | Population,
        operations: Any,
        seed: int,
        threads: int | None,
        saved: SavedRun,
        build: Callable[..., BuiltModel] = BuiltModel,
    ) -> None:
        """Every economy comes about in this way, whether it is new, loaded, copied or branched."""
        if not isinstance(populations, dict):  # as in the pickles of earlier releases
            populations = checked_populations(populations)
        require_own_columns(populations)
        require_free_names(populations, saved.world)
        self._threads = _checked_threads(threads)
        self._has_warned_of_arithmetic = False
        self._described: tuple[object, str] = None, ""  # some operations, and the model's text
        # The runner's reference is weak, so that a large economy is freed as soon as it is dropped.
        self._runner: Runner = Runner(
            populations, operations, seed, weakref.ref(self), saved, build
        )

    def __repr__(self) -> str:
        operations = ", ".join(type(operation).__name__ for operation in self.operations)
        return (
            f"<Economy at step {self.time:,}: {self._sizes()}, "
            f"{len(self.population.products)} products, [{operations}], seed {self.seed}>"
        )

    def _sizes(self) -> str:
        sizes = ((len(one), name) for name, one in self.populations.items())
        return ", ".join(f"{n:,} {'agents' if name == FIRST_KIND else name}" for n, name in sizes)

    def _repr_html_(self) -> str:
        facts = {"step": f"{self.time:,}", "seed": self.seed} | summary_of(self.population)
        if len(self.populations) > 1:
            facts["agents"] = self._sizes()
        facts["operations"] = ", ".join(map(repr, self.operations))
        facts["world"] = ", ".join(self._runner.context.world)
        return summary_table("Economy", facts)

    @property
    def population(self) -> Population:
        """The agents of the first kind, as they are now."""
        return self._runner.population

    @property
    def populations(self) -> Mapping[str, Population]:
        """The agents of each kind as they are now, by the kind's name."""
        return MappingProxyType(self._runner.populations)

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
    def world(self) -> MutableMapping[str, Any]:
        """A read-only snapshot of the world's variables. Assign to a name to change that one.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> economy = ww.Economy(ww.paper.money().population, [], world={"price": 1.0})
        >>> economy.world["price"] *= 2
        >>> economy.world
        {'price': 2.0}
        """
        axes = self._runner.records.axes
        with self._runner.records.guard.claim(write=False):
            world = self._runner.context.world
            variables = {name: snapshot_of(column, axes) for name, column in world.items()}
        return Assignable(variables, self._assign_variable)

    def _assign_variable(self, name: str, value: Any) -> Any:
        runner, axes = self._runner, self._runner.records.axes
        with runner.records.being_edited():
            with assigning(runner.context.world, name, world_column(name, value, axes), runner):
                pass
            return snapshot_of(runner.context.world[name], axes)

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
            if self.time == 0 and not (self._runner.is_running or self._runner.has_failed):
                self._runner.prepare(RunPlan(steps=0), self.threads)
            whole = joined(self._runner.store.segments)
        attributes = provenance(self.seed) | {"parameters": self._describe()}
        return annotated(history_dataset(whole, attributes), self._runner)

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
        until: Callable[[Any], object] | None = None,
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
        until : callable, optional
            Stop after the first step in which ``until(world)`` is true. It is compiled, and sees
            what a `WorldRule` sees. The history's attribute ``until`` is then 1, and 0 if the steps
            ran out first.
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

        Examples
        --------
        >>> import whatbywhat as ww
        >>> economy = ww.paper.relaxation(seed=1)
        >>> economy.run(25, every=10, record=["inequality"]).step.values
        array([ 0, 10, 20, 25])
        """
        plan = RunPlan.checked(
            steps,
            every,
            record=record,
            follow=follow,
            by=by,
            until=until,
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
            ending = carry_out(runner, plan, self.threads, observers)
        self._warn(ending, repeats=True)
        dataset = self.history
        dataset.attrs |= ending_attributes(runner, plan, ending.is_settled)
        return dataset

    def step(self) -> None:
        """Run and record one step, without building the history.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> economy = ww.paper.relaxation(seed=1)
        >>> economy.step()
        >>> economy.time
        1
        """
        self._warn(run_without_warning(self, _ONE_STEP), repeats=False)

    def verify(self, steps: int = 1) -> None:
        """Check that the compiled functions give what they give as plain Python.

        A copy of the economy runs on from here, with the measures that are being recorded. Each
        call of a function is made both ways from the same state, so that last digits cannot grow
        into a false alarm. This economy stays as it is.

        Parameters
        ----------
        steps : int
            How many the copy runs.

        Raises
        ------
        RuntimeError
            It names the first rule, step, agent and value on which the two ways differ.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> def earn(agent, world):
        ...     agent.money += world.uniform()
        >>> ww.Economy(ww.Population.from_attributes({"money": [1, 2]}), [ww.Rule(earn)]).verify(5)
        """
        plan = RunPlan.checked(checks.integer("steps", steps, 1))
        *model, saved = self.__getstate__()["start"]
        twin = type(self).__new__(type(self))
        twin.__setstate__({"start": (*model, saved._replace(execution=Execution.BOTH))})
        run_without_warning(twin, plan)

    def branch(
        self,
        *,
        operations: Sequence[Operation] | None = None,
        population: Population | Mapping[str, Population] | None = None,
        seed: int | None = None,
        world: Mapping[str, ArrayLike] | None = None,
        compiled: bool | None = None,
    ) -> Self:
        """Make an independent economy with this one's time and history.

        With no arguments it goes on exactly as this one would.

        Parameters
        ----------
        operations : list, optional
            Each goes on with the state and the random draws of the trunk's operation that is most
            like it, wherever it stands and even if its arguments have changed. So a policy meets
            the same shocks and partners as its counterfactual. A market starts again only from an
            opening price or stocks that you change. Open loans pass to a `Credit` in the same
            product, or are settled at once if there is none.
        population : Population or mapping, optional
            The same agents, who may have gained or lost products. If they have names, they may
            come in any order, and the branch keeps the trunk's. A mapping gives the kinds that
            change or are new, and a lone population is the first kind.
        seed : int, optional
            A new one changes the draws from here on.
        world : mapping, optional
            Variables to add or to change.
        compiled : bool, optional
            Whether rules are compiled, or run as plain Python. The default is the trunk's way.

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
        from . import branching

        is_changed = not (operations is None and population is None and seed is None and not world)
        operations = self.operations if operations is None else checked_operations(operations)
        given = dict(self.populations)
        if population is not None:
            changed = (
                population if isinstance(population, Mapping) else {next(iter(given)): population}
            )
            given = checked_populations(given | dict(changed))
        seed = self.seed if seed is None else checks.valid_seed(seed)
        with self._between_steps():
            people = branching.in_trunks_order(self._runner, given, operations)
            changes = checked_world(world, records_of(next(iter(people.values()))).axes)
            saved = branching.carried_over(self._runner, operations, people, changes)
        if compiled is not None:
            saved = saved._replace(execution=_execution(compiled))
        if is_changed:
            saved.lineage.branch()
        twin = type(self).__new__(type(self))
        twin.__setstate__({"start": (people, operations, seed, self._threads, saved)})
        branching.warn_of_unplaced_state(runner_of(twin))
        return twin

    def save(self, path: Path) -> None:
        """Write a checkpoint.

        Parameters
        ----------
        path : path
            The file. An earlier one is replaced only by a complete one.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> ww.paper.money(seed=1).save("money.npz")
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
        compiled: bool = True,
    ) -> Self:
        """Read a checkpoint.

        Parameters
        ----------
        path : path
            The file that `save` wrote.
        functions : list of callable
            A checkpoint holds no code, so give again the functions of its utility, its operations
            and its measures. They are matched by name, and one that is used twice is given twice.
            If two share a name, or one has been renamed, they go in that order.
        threads : int, optional
            The most that a step uses. The default is the number of usable cores.
        compiled : bool
            If false, rules run as plain Python, whichever way the saved economy ran.

        Returns
        -------
        Economy
            It goes on to the same bits as the economy that wrote the file.

        Examples
        --------
        >>> import whatbywhat as ww
        >>> history = ww.paper.money(seed=1).run(10, checkpoint="money.npz")
        >>> ww.Economy.load("money.npz").time
        10
        """
        from .loading import open_checkpoint

        threads, execution = _checked_threads(threads), _execution(compiled)
        economy = cls.__new__(cls)  # a subclass's constructor may take other arguments
        with open_checkpoint(path, functions) as stored:
            saved = stored.saved()._replace(execution=execution)
            start = stored.populations(), stored.operations, stored.seed, threads, saved
            economy.__setstate__({"start": start})
            if any(unplaced := runner_of(economy).model.unplaced_state):
                raise KeyError(max(unplaced)[0])  # which is reported as damage
        return economy

    @contextmanager
    def _between_steps(self) -> Iterator[None]:
        with self._runner.records.guard.claim(write=True):
            if self._runner.is_running:
                raise RuntimeError(
                    "an economy cannot be run, saved or copied from inside its own step; "
                    "use run(checkpoint=...), or call step() in a loop"
                )
            try:
                self._runner.is_running = True
                yield
            finally:
                self._runner.is_running = False

    def _warn(self, ending: Ending, repeats: bool) -> None:
        """A loop of single steps hears of its arithmetic only once."""
        is_due = repeats or not self._has_warned_of_arithmetic
        found = arithmetic_warnings(ending.entries) if is_due else []
        self._has_warned_of_arithmetic |= bool(found)
        for warning in (*found, *ending.warnings):
            warnings.warn(warning, stacklevel=3)

    def _describe(self) -> str:
        if self._described[0] is not self._runner.operations:
            import json  # slow to import

            specs = {"utility": self.population.utility, "operations": self.operations}
            encoded = {name: spec.encode(value, spec.summarise) for name, value in specs.items()}
            self._described = (
                self.operations,
                json.dumps({"agents": len(self.population)} | encoded),
            )
        return self._described[1]

    def __getstate__(self) -> dict[str, Any]:
        with self._between_steps():
            saved = self._runner.saved().copy()
            model = copies_of(self._runner.populations), self.operations, self.seed
            return {"start": (*model, self._threads, saved)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._start(*state["start"])


def run_without_warning(
    economy: Economy, plan: RunPlan, threads: int | None = None, observers: Sequence[Observer] = ()
) -> Ending:
    """Run as `Economy.run` does, for a caller that shows the warnings and the history itself."""
    with economy._between_steps():  # noqa: SLF001
        return carry_out(runner_of(economy), plan, threads or economy.threads, observers)


def runner_of(economy: Economy) -> Runner:
    """The layers above read an economy through this, which keeps its public names few."""
    return economy._runner  # noqa: SLF001


def _execution(compiled: Any) -> Execution:
    return Execution.COMPILED if checks.flag("compiled", compiled) else Execution.PLAIN


def _checked_threads(threads: Any) -> int | None:
    return None if threads is None else checks.integer("threads", threads, 1, 4096)
