"""An index of satisfaction that the user gives as text."""

from __future__ import annotations

import ast
import itertools
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._bridge.context import BuildContext
from .._bridge.declarations import Condition, FailureNote
from .._bridge.records import Records
from .._core import engine
from .._support import checks
from .._support.checks import Floats
from .._support.labels import Axes, Axis
from .._support.products import Products, by_agent_and_product
from .base import Utility, rows_of
from .curvature import wrong_curvature
from .demand import Demand, SearchedDemand
from .syntax import FUNCTIONS, parse

if TYPE_CHECKING:
    from .program import Programs

_SAMPLE = 256  # agents on which the units and the curvature are tried
_BATCH_NUMBERS = 1 << 19  # in the Hessians that are looked at together
_OTHER_UNITS = 3.0

# By parameter and product: one number, or one for each agent.
_Columns = dict[tuple[str, int | None], Floats]


class _Built(NamedTuple):
    """A formula in the engine, with the parameters of some agents."""

    formula: engine.Formula
    failure: engine.Failure
    programs: Programs

    def evaluate(self, records: Records, sample: Records, rows: int) -> Floats:
        out = np.empty((rows, len(sample)))
        engine.Evaluation(self.formula, out).run(sample.state)
        if error := _error(self.failure, records, ""):
            raise error
        return out


class Formula(Utility):
    """Any index of satisfaction, as text. Its derivatives are found for you.

    Parameters
    ----------
    text : str
        The index, in terms of an agent's holdings ``n`` and prices ``p``. Both are by product, and
        ``n[0]`` or ``n["wheat"]`` picks one. It may use ``+ - * / **``, ``log``, ``exp``, ``sqrt``,
        ``sum`` and ``prod``. It is never executed.
    **parameters : float, array_like, str or mapping
        The other names in the text. Each is given per agent, or as a mapping from the products.

    Notes
    -----
    A function of at most four sums over the products may have any number of products. Any other
    formula may have up to 32.

    Examples
    --------
    >>> import whatbywhat as ww
    >>> ww.Formula("log(sum((p * n) ** nu))", nu=0.1)
    Formula(text='log(sum((p * n) ** nu))', nu=0.1)
    """

    def __init__(self, text: str, **parameters: Any) -> None:
        checks.instance("text", text, str, "a string")
        parse(text)
        if taken := sorted(parameters.keys() & {"n", "p", "type", "parameters", *FUNCTIONS}):
            raise ValueError(f"{taken[0]!r} cannot name a parameter; call it otherwise")
        self.text = text
        self.parameters = {
            name: (by_agent_and_product if isinstance(value, Mapping) else checks.per_agent)(
                name, value, checks.FINITE
            )
            for name, value in parameters.items()
        }

    def _aligned(self, axes: Axes) -> Formula:
        """A Series that is labelled by products stands for a mapping."""
        mapped = {}
        for name, value in self.parameters.items():
            labels = getattr(value, "labels", None)
            if labels and (order := axes.product.named_order(name, labels[0])):
                mapped[name] = dict(enumerate(np.asarray(value)[order].tolist()))
        plain = Formula(self.text, **self.parameters | mapped) if mapped else self
        return Utility._aligned(plain, axes)

    @property
    def _uses_prices(self) -> bool:
        return any(
            isinstance(one, ast.Name) and one.id == "p" for one in ast.walk(parse(self.text))
        )

    def _of_rows(self, rows: NDArray[np.intp]) -> Self:
        def taken(value: Any) -> Any:
            if isinstance(value, dict):
                return {product: taken(own) for product, own in value.items()}
            return rows_of(value, rows, 1)

        return self._with({"parameters": taken(self.parameters)})

    def _demand(self, records: Records) -> Demand:
        return SearchedDemand(records, lambda among, held: self._derivatives(records, among, held))

    def _exponents(self, agents: int, products: Products) -> Floats:
        for node in ast.walk(parse(self.text)):
            match node:
                case ast.Subscript(slice=ast.Constant(value=int(k))) if k < len(products):
                    products.position("the formula", k)  # which notes it
        self._programs(products, self._columns(products, agents))
        return np.zeros(1)

    def _columns(self, products: Products, agents: int) -> _Columns:
        columns: _Columns = {}
        for name, value in self.parameters.items():
            if not isinstance(value, dict):
                columns[name, None] = checks.for_agents(name, value, agents)
                continue
            for k, column in enumerate(products.columns(name, value, np.nan, agents)):
                if np.isnan(column[0]):
                    raise ValueError(f"{name} has no value for product {products.labels[k]!r}")
                columns[name, k] = column
        return columns

    def _programs(self, products: Products, columns: _Columns) -> Programs:
        from .program import programs_of

        given: dict[str, tuple[Any, ...]] = dict.fromkeys(self.parameters, ())
        lines = itertools.count()
        for (name, _), column in columns.items():
            given[name] += ((next(lines),) if len(column) > 1 else float(column[0]),)
        try:
            return programs_of(self.text, products.labels, tuple(given.items()))
        except (ArithmeticError, ValueError, RecursionError) as error:
            raise ValueError(f"the formula cannot be worked out: {error}") from None

    def _engine_formula(
        self, records: Records, among: slice = slice(None), context: BuildContext | None = None
    ) -> _Built:
        columns = self._columns(records.products, len(records))
        programs = self._programs(records.products, columns)
        by_agent = [key for key, column in columns.items() if len(column) > 1]
        table = np.array([columns[key][among] for key in by_agent] or [np.zeros(1)])
        for key, line in zip(by_agent, table, strict=False):
            if context:
                context.keep_in_step(key[0], columns[key], line)
        failure = engine.Failure()
        formula = engine.Formula(programs, len(records.products), table, failure)
        return _Built(formula, failure, programs)

    def _build(self, context: BuildContext) -> engine.Utility:
        records = context.records
        formula, failure, _ = self._engine_formula(records, context=context)
        context.declare(FailureNote(lambda: _error(failure, records, f" at step {failure.step}")))
        self._warn_of_faults(records)

        def curves_rightly(time: int) -> bool:
            current, size = self._aligned(records.axes), _batch_size(records)
            batches = (slice(start, start + size) for start in range(0, len(records), size))
            return not any(
                wrong_curvature(*current._derivatives(records, among), records.products.labels)  # noqa: SLF001
                for among in batches
            )

        context.declare(Condition(curves_rightly))
        return formula

    def _satisfaction(self, records: Records) -> Floats:
        return self._engine_formula(records).evaluate(records, records, rows=1).ravel()

    def _derivatives(
        self, records: Records, among: slice, held: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Some agents' weights and scaled Hessians, perhaps at other holdings."""
        count, built = len(records.products), self._engine_formula(records, among)
        rank, has_factors = built.programs.rank, built.programs.has_factors
        sample = _sample(records, among, held)
        rows = count + rank**2 + rank * count * has_factors if rank else count**2
        w, second = np.split(built.evaluate(records, sample, count + rows).T, [count], 1)
        if not rank:
            return w, second.reshape(-1, count, count)
        nu, couplings, factors = np.split(second, [count, count + rank**2], axis=1)
        c = (factors if has_factors else w).reshape(-1, rank, count)
        hessians = np.einsum("nai,nab,nbj->nij", c, couplings.reshape(-1, rank, rank), c)
        hessians[:, range(count), range(count)] += w * (1 - nu)
        return w, hessians

    def _warn_of_faults(self, records: Records) -> None:
        labels, among = records.products.labels, slice(min(_SAMPLE, _batch_size(records)))
        w, hessians = self._derivatives(records, among)
        if fault := wrong_curvature(w, hessians, labels):
            warnings.warn(f"the formula {fault}", RuntimeWarning, stacklevel=6)
        built = self._engine_formula(records, among)
        for label, is_changed in zip(labels, np.eye(len(labels)), strict=True):
            try:
                sample = _sample(records, among, units=np.where(is_changed, _OTHER_UNITS, 1))
                other = built.evaluate(records, sample, rows=len(labels)).T
            except ValueError:
                other = 0 * w
            if not np.allclose(other, w, rtol=1e-8, atol=0):
                warnings.warn(
                    f"the formula is not scale invariant: results depend on the unit of product "
                    f"{label!r}; add holdings only at their prices, and take a logarithm",
                    RuntimeWarning,
                    stacklevel=6,
                )
                return


def _batch_size(records: Records) -> int:
    return 1 + _BATCH_NUMBERS // len(records.products) ** 2


def _sample(records: Records, among: slice, held: Floats | None = None, units: Any = 1) -> Records:
    """Return a copy of some agents, perhaps with other holdings or in other units."""
    held = records.read("inventories", among) if held is None else held
    sample = Records(records.products, Axes(Axis("agent", len(held), None), records.axes.product))
    sample.write_holdings(held * units)
    sample.write_prices(records.read("prices", among) / units)
    return sample


def _error(failure: engine.Failure, records: Records, when: str) -> Exception | None:
    if not failure.fault:
        return None
    product = records.products.labels[failure.column]
    what = {
        engine.Fault.BAD_GRADIENT: f"rise with product {product!r}, and its derivative be finite",
        engine.Fault.BAD_HESSIAN: f"have finite second derivatives by product {product!r}",
        engine.Fault.BAD_RESULT: "be finite",
    }[engine.Fault(failure.fault)]
    who = records.describe_agent(failure.agent)
    return ValueError(f"the formula must {what}, but gave {failure.value} for {who}{when}")
