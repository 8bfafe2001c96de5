"""Lets the runs of a sweep share one built model, as building may take longer than a small run.

The factory is called for every run, and may return anything. So its economy takes over the last
run's model only if it has the same key, which covers all that a build looks at. The rest is copied
in: the numbers in the columns, the rules' single parameters and the seed.
"""

import io
import pickle
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from .._bridge.context import Execution
from .._support.references import Aligned, AttributeName, Labelled, Unmatched
from .._support.tables import NUMERIC, Backup, Table
from ..operations import Custom, Operation, Repeat, Total
from ..operations.rules import CompiledOperation
from ..population.population import records_of
from ..utility import CustomUtility
from .building import BuiltModel
from .populations import Populations
from .runner import Runner
from .saved_run import SavedRun

_MOST_AGENTS = 10_000  # among more, a build costs little beside a run, and a spare takes memory
_MOST_CAPTURES = 256  # a factory may define its functions anew for each run
_MATCHED_BY_LABEL = Aligned, AttributeName, Labelled, Unmatched
_PLAIN_PYTHON = Custom, CustomUtility
_WITH_FUNCTIONS = CompiledOperation, Total, Repeat


class _Kept(NamedTuple):
    """A model, and what it takes to start it again."""

    key: bytes
    model: BuiltModel
    states: Backup  # of its operations, as they were built


class ModelCache:
    """It serves one thread, and keeps the model of that thread's last run."""

    def __init__(self) -> None:
        self._lent: _Kept | None = None  # to the latest economy
        self._spare: _Kept | None = None
        self._former_users: list[Callable[[], object]] = []  # weak references
        self._captures: dict[Any, tuple[Any, int]] = {}  # by function, with its code's number
        self._codes: dict[Any, int] = {}  # by a capture's key

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Inside, new economies get their models from here."""
        token = _in_use.set(self)
        try:
            yield
        finally:
            _in_use.reset(token)

    def take_back(self, runner: Runner) -> None:
        """Note that a run has ended well. Its model is free once nobody holds its economy."""
        if self._lent is not None and self._lent.model is runner.model:
            self._spare = self._lent
            self._former_users = [
                weakref.ref(runner),
                *map(weakref.ref, runner.populations.values()),
            ]
        self._lent = None

    def model_for(
        self,
        populations: Populations,
        operations: Sequence[Operation],
        seed: int,
        economy: Callable[[], Any],
        saved: SavedRun,
    ) -> BuiltModel:
        """It takes the arguments of `BuiltModel`, for an economy that has not run."""
        key, spare = self._key(populations, operations, saved), self._spare
        self._spare = self._lent = None
        if spare and spare.key == key and all(user() is None for user in self._former_users):
            spare.states.restore()
            spare.model.restart(populations, operations, seed, economy, saved.world)
            self._lent = spare
            return spare.model
        model = BuiltModel(populations, operations, seed, economy, saved)
        if key and model.operations == tuple(operations) and model.can_restart():
            self._lent = _Kept(key, model, Backup(*(part.state for part in model.parts)))
        return model

    def _key(
        self, populations: Populations, operations: Sequence[Operation], saved: SavedRun
    ) -> bytes | None:
        """A pickle tells 1 from 1.0 and True, and one operation used twice from two equal ones."""
        agents = sum(map(len, populations.values()))
        if saved.execution is not Execution.COMPILED or agents > _MOST_AGENTS:
            return None
        kinds = []
        for name, population in populations.items():
            records = records_of(population)
            if records.keeper() is not None:  # another economy's model points into its arrays
                return None
            axes = records.axes
            members = tuple(axes.agent), tuple(axes.product), axes.index, records.products.labels
            columns = _layout(axes.attributes)
            kinds.append((name, members, columns, records.lowest_floor, population.utility))
        pickled = io.BytesIO()
        try:
            model = operations, kinds, _layout(saved.world), saved.unrecorded
            _KeyWriter(pickled, self._code_number).dump(model)
        except Exception:  # if the model is at fault, building it says so better
            return None
        return pickled.getvalue()

    def _code_number(self, function: Any) -> int:
        """Return a number that is equal for functions that compile to the same code just now."""
        known = self._captures.get(function)
        if known is None or known[0].may_have_changed():
            from .._compiler.capture import Capture  # it needs Numba

            if len(self._captures) == _MOST_CAPTURES:
                self._captures.clear()
            capture = Capture(function)
            number = self._codes.setdefault(capture.key, len(self._codes))
            known = self._captures[function] = capture, number
        return known[1]


_in_use: ContextVar[ModelCache] = ContextVar("the cache of models")


def builder_of_new_models() -> Callable[..., BuiltModel]:
    cache = _in_use.get(None)
    return BuiltModel if cache is None else cache.model_for


def _layout(table: Table) -> list[tuple[Any, ...]]:
    """Return all but the numbers. Text and dates count in full."""
    return [
        (name, values.dtype.char, values.shape, *along, was_resampled)
        + (() if values.dtype.kind in NUMERIC else (values,))
        for name, (values, along, was_resampled) in table.items()
    ]


class _KeyWriter(pickle.Pickler):
    """What it writes is only compared, and never loaded."""

    def __init__(self, file: io.BytesIO, code_number: Callable[[Any], int]) -> None:
        super().__init__(file)
        self._code_number = code_number

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _MATCHED_BY_LABEL + _PLAIN_PYTHON):
            raise pickle.PicklingError("a model with this is built for each run")
        if not isinstance(value, _WITH_FUNCTIONS):
            return NotImplemented
        arguments = dict(vars(value))
        for name, argument in arguments.items():
            if callable(argument):
                arguments[name] = getattr(argument, "__name__", ""), self._code_number(argument)
        if parameters := arguments.get("parameters"):
            arguments["parameters"] = {
                name: type(one).__name__ if isinstance(one, int | float) else one
                for name, one in parameters.items()
            }
        return type(value), (arguments,)
