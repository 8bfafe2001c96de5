"""A pass over Numba's reading of a function, which puts in the checks that Python would make."""

import operator
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import arithmetic, arrays, indexing, members, methods, printing
from .builtins import refusal
from .capture import Capture
from .interface import HOLDINGS, IN_TURN
from .laws import LAWS
from .numba_internals import Dispatcher, analysis, definitions_of, ir
from .numba_types import VIEW, Owner, assign

_MAY_OVERFLOW = ("add", "sub", "mul", "floordiv", "lshift")
_KEEP_WHOLE = operator.add, operator.sub, operator.mul, operator.iadd, operator.isub, operator.imul
_EXACT = operator.eq, operator.ne
_GENERATORS = random.Random, np.random.RandomState, np.random.Generator
_UNKNOWN = object()
UNSEEDED = (
    "its random numbers would not follow the economy's seed; "
    "use the world's draws, such as world.uniform(), world.normal() or world.integer()"
)


class Settings:
    """Of one compilation. `jit` compiles a helper with these too."""

    jit: Callable[..., Any]

    def __init__(self, world: Owner, whole_powers: bool) -> None:
        self.world, self.whole_powers = world, whole_powers
        self.has_powers = False
        self._laws: dict[str, Any] = {}

    def law(self, name: str) -> Any:
        if name not in self._laws:
            self._laws[name] = Capture(LAWS[name]).compiled(self.jit)
        return self._laws[name]


class Rewriter:
    """It rewrites one function in place."""

    def __init__(self, function: Any, settings: Settings) -> None:
        self.function, self.settings = function, settings
        self.definitions = definitions_of(function)
        self.body: list[Any] = []  # of the block at hand
        self.exact = set(self._sources_of_remainders())
        self.kept_whole = set(self._sources_of(list(self._whole_uses()), _KEEP_WHOLE))
        self.indices = self._indices_by_variable()
        calls = (call for block in function.blocks.values() for call in block.find_exprs("call"))
        known = [call.func.name for call in calls if self._origin(call.func) is not None]
        self.callees = set(self._sources_of(known))
        self.is_in_turn = settings.world.interface.role in IN_TURN
        self.moved = list(self._moved_fields()) if self.is_in_turn else []

    def rewrite(self) -> None:
        blocks = self.function.blocks
        self.scope, self.place = blocks[min(blocks)].scope, self.function.loc
        flags = {name: self.scope.make_temp(self.place) for name in self._maybe_unassigned()}
        for label, block in blocks.items():
            self.body = []
            for flag in flags.values() if label == min(blocks) else ():
                self.body.append(ir.Assign(ir.Const(False, block.loc), flag, block.loc))
            for statement in block.body:
                self.place = statement.loc
                for name in sorted(flags.keys() & self._reads(statement)):
                    self.call(arithmetic.require_assigned, flags[name], name.partition(".")[0])
                self._rewrite_statement(statement)
                if isinstance(statement, ir.Assign) and statement.target.name in flags:
                    flag = flags[statement.target.name]
                    self.body.append(ir.Assign(ir.Const(True, self.place), flag, self.place))
            block.body = self.body
        definitions_of(self.function)

    def _maybe_unassigned(self) -> list[str]:
        blocks = self.function.blocks
        uses = analysis.compute_use_defs(blocks)
        # By block, the variables that some path from its start reads before it assigns them.
        needed, has_grown = {label: set(names) for label, names in uses.usemap.items()}, True
        while has_grown:
            has_grown = False
            for label, block in blocks.items():
                for later in block.terminator.get_targets():
                    if more := needed[later] - uses.defmap[label] - needed[label]:
                        needed[label] |= more
                        has_grown = True
        return sorted(name for name in needed[min(blocks)] if not name.startswith("$"))

    @staticmethod
    def _reads(statement: Any) -> set[str]:
        value = statement.value if isinstance(statement, ir.Assign) else statement
        variables = [value] if isinstance(value, ir.Var) else getattr(value, "list_vars", list)()
        return {variable.name for variable in variables}

    def _sources_of_remainders(self) -> Iterator[str]:
        """A power that goes into % or // must keep all of its digits."""
        dividing = operator.mod, operator.floordiv, operator.imod, operator.ifloordiv
        every = [one for made in self.definitions.values() for one in made]
        return self._sources_of([one.lhs.name for one in every if _operator_of(one) in dividing])

    def _whole_uses(self) -> Iterator[str]:
        """Find the variables that are compared exactly, or go into a field of whole numbers."""
        interface = self.settings.world.interface
        whole = {one.name for one in (*interface.agent, *interface.world) if one.kind == "i"}
        for statement in (one for block in self.function.blocks.values() for one in block.body):
            if isinstance(statement, ir.SetAttr) and statement.attr in whole:
                yield statement.value.name
            elif isinstance(statement, ir.SetItem | ir.StaticSetItem):
                yield from [statement.value.name] * (self._field_behind(statement.target) in whole)
            elif isinstance(statement, ir.Assign) and _operator_of(statement.value) in _EXACT:
                yield from self._reads(statement)

    def _sources_of(self, waiting: list[str], through: Any = None) -> Iterator[str]:
        """Find the variables that go into these, through assignments and these or any operators."""
        seen = set()
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                yield name
                for one in self.definitions.get(name, ()):
                    sign = _operator_of(one)
                    if isinstance(one, ir.Var) or (sign and (not through or sign in through)):
                        waiting += self._reads(one)

    def _power_for(self, target: str, exponent: Any) -> Any:
        """A power of whole numbers is real, unless digits would be missed. It may then exceed 64
        bits, or have a negative exponent."""
        self.settings.has_powers = True
        constant = self._constant(exponent)
        is_whole = target in self.kept_whole and type(constant) is int and constant >= 0
        if is_whole or self.settings.whole_powers or target in self.exact:
            return arithmetic.whole_power
        return arithmetic.power

    def _moved_fields(self) -> Iterator[Any]:
        """Find the readings of a field that go into another, while the first is assigned too."""
        blocks = self.function.blocks.values()
        assignments = [one for block in blocks for one in block.find_insts(ir.SetAttr)]
        for assignment in assignments:
            source = self._origin(assignment.value)
            others = {one.attr for one in assignments if one is not assignment}
            if _attribute_of(source) in others:
                yield source

    def _indices_by_variable(self) -> dict[str, set[int | str | None]]:
        """The constants with which each is indexed, and None for any other use of it."""
        found = defaultdict(set)
        for block in self.function.blocks.values():
            for statement in block.body:
                use = statement.value if isinstance(statement, ir.Assign) else statement
                indexed = None
                if isinstance(use, ir.StaticSetItem) and use.value.name != use.target.name:
                    indexed = use.target.name
                elif isinstance(use, ir.Expr) and use.op == "static_getitem":
                    indexed = use.value.name
                for name in self._reads(statement):
                    is_constant = name == indexed and type(use.index) in (int, str)
                    found[name].add(use.index if is_constant else None)
        return found

    def add(self, value: Any) -> Any:
        variable = self.scope.make_temp(self.place)
        self.body.append(ir.Assign(value, variable, self.place))
        return variable

    def call(self, function: Any, *arguments: Any) -> Any:
        given = [
            a if isinstance(a, ir.Var) else self.add(ir.Const(a, self.place)) for a in arguments
        ]
        called = self.add(ir.Global(function.__name__, function, self.place))
        return self.add(ir.Expr.call(called, given, (), self.place))

    def position(self, sequence: Any, index: Any) -> Any:
        world, kind = self.settings.world, _attribute_of(self._origin(sequence))
        if kind in world.kinds and (attribute := self._field_behind(index)):
            world.usage.references.add((attribute, kind))
        return self.call(indexing.position, self.world_type(), sequence, index)

    def world_type(self) -> Any:
        return self.add(ir.Global("world", self.settings.world, self.place))

    def require_fit(self, operation: str, *operands: Any) -> None:
        check = arithmetic.require_fit_in_turn if self.is_in_turn else arithmetic.require_fit
        self.call(check, operation, *operands)

    def require_finite(self, target: Any, value: Any) -> None:
        if self.is_in_turn:
            self.call(arrays.require_finite_in_column, self.world_type(), target, value)

    def _rewrite_statement(self, statement: Any) -> None:
        if isinstance(statement, ir.SetAttr):
            self.call(assign, statement.target, statement.attr, statement.value)
            return
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            self.call(arrays.note_change, statement.target, statement.value)
            self.require_finite(statement.target, statement.value)
            is_static = isinstance(statement, ir.StaticSetItem)
            index = self.position(
                statement.target, statement.index_var if is_static else statement.index
            )
            if not is_static or isinstance(statement.index, str):
                statement = ir.SetItem(statement.target, index, statement.value, self.place)
        elif isinstance(statement, ir.Print):
            for printed in statement.args:
                self.call(printing.require_printable, printed)
        elif isinstance(statement, ir.DynamicRaise):
            statement.exc_args = tuple(
                self.call(printing.in_message, one) if isinstance(one, ir.Var) else one
                for one in statement.exc_args
            )
        elif isinstance(statement, ir.Assign):
            self._refuse_random(statement.value)
            self._rewrite_assignment(statement)
            return
        self.body.append(statement)

    def _rewrite_assignment(self, statement: Any) -> None:
        original = statement.value
        statement.value = self._rewritten(original, statement.target.name)
        if any(original is one for one in self.moved):
            statement.value = self.call(arrays.detached, self.add(statement.value))
        self.body.append(statement)
        if getattr(original, "op", "") == "inplace_binop":
            self.require_finite(statement.target, statement.target)

    def _is_law(self, value: Any) -> bool:
        """Say whether this fetches a method such as `world.poisson`, which no parameter hides."""
        is_free = _attribute_of(value) in LAWS and value.attr not in self.settings.world.fields
        return is_free and self._constant(value.value) is _UNKNOWN

    def _call_of_law(self, method: Any, call: Any) -> Any:
        law = self.add(ir.Global(method.attr, self.settings.law(method.attr), self.place))
        given = [method.value, *(self.call(methods.alike, one) for one in call.args)]
        return ir.Expr.call(law, given, call.kws, self.place)

    def _rewritten(self, value: Any, target: str) -> Any:
        if isinstance(value, ir.Global) and value.name == getattr(value.value, "__name__", None):
            is_inner = isinstance(value.value, Dispatcher) and not hasattr(value.value, "settings")
            if is_inner:  # a function that is defined within this one, and passed on
                return ir.Global(value.name, self.settings.jit(value.value.py_func), self.place)
        if target not in self.callees and not isinstance(value, ir.Var):
            found = self._constant(value)
            for original, checked in arithmetic.AS_VALUES.items():
                if found is original:  # it is handed on, and called elsewhere
                    return ir.Global(checked.__name__, checked, self.place)
        if not isinstance(value, ir.Expr):
            return value
        if value.op in ("binop", "inplace_binop"):
            return self._operation(value, target)
        if self._is_law(value) and target in self.callees:
            return value.value  # its call is replaced
        if value.op == "call" and self._is_law(method := self._origin(value.func)):
            return self._call_of_law(method, value)
        if value.op == "call" and _attribute_of(method) == "fill" and value.args:
            self.require_finite(method.value, value.args[0])
        if value.op == "unary" and value.fn is operator.neg:
            self.require_fit("sub", 0, value.value)
        if value.op == "unary" and value.fn is operator.not_:
            value.value = self.call(arithmetic.truth_of_list, value.value)
        if value.op == "getattr" and value.attr == "view" and target not in self.callees:
            return ir.Expr.getattr(value.value, VIEW, self.place)
        if value.op == "getitem":
            return ir.Expr.getitem(value.value, self.position(value.value, value.index), self.place)
        if value.op == "static_getitem" and value.index_var is not None:
            index = self.position(value.value, value.index_var)
            if isinstance(value.index, str | bool):
                return ir.Expr.getitem(value.value, index, self.place)
        elif value.op == "getattr" and value.attr == HOLDINGS:
            if len(indices := self.indices[target]) == 1 and None not in indices:
                self.call(indexing.note_named_holding, value.value, *indices)
        elif value.op == "exhaust_iter":
            self.call(indexing.note_unpacking, value.value)
        elif value.op == "call" and not value.kws and not value.vararg:
            called = self._constant(value.func)
            if called is sum:
                total = self.add(value)
                self.call(arithmetic.require_sum_to_fit, total, *value.args)
                return total
            if called is str and len(value.args) == 1:
                return self.call(printing.as_text, *value.args)
            if called is divmod and len(value.args) == 2:
                self.require_fit("divmod", *value.args)
            if called is range:
                value.args = [self.call(arithmetic.whole_bound, bound) for bound in value.args]
            if (called is pow or called is operator.pow) and len(value.args) == 2:
                return self.call(self._power_for(target, value.args[1]), *value.args)
            if any(called is original for original in arithmetic.REPLACEMENTS):
                return self.call(arithmetic.REPLACEMENTS[called], *value.args)
        return value

    def _operation(self, value: Any, target: str) -> Any:
        is_in_place = value.op == "inplace_binop"
        name = (value.immutable_fn if is_in_place else value.fn).__name__
        if is_in_place:
            gives_reals = name in ("truediv", "pow")
            self.call(arrays.note_in_place, value.lhs, 0.5 if gives_reals else value.rhs)
        if name in ("is_", "is_not") and self._constant(value.rhs) is _UNKNOWN:
            sides = (value.lhs, value.rhs), (value.rhs, value.lhs)
            value.lhs, value.rhs = (self.call(members.identity_of, *side) for side in sides)
        is_shift = name in ("lshift", "rshift")
        count = self.call(arithmetic.shift_count, value.lhs, value.rhs) if is_shift else None
        if name in _MAY_OVERFLOW:
            self.require_fit(name, value.lhs, value.rhs)
        if is_shift:
            value.rhs = count
        if name == "pow":
            result = self.call(self._power_for(target, value.rhs), value.lhs, value.rhs)
            return self.call(arrays.result_in_place, value.lhs, result) if is_in_place else result
        fields = {self._field_behind(value.lhs), self._field_behind(value.rhs)}
        if is_in_place and (len(fields) == 1 or None in fields):  # two fields do not overlap
            operand = self.call(arrays.operand_in_place, value.lhs, value.rhs)
            operators = value.fn, value.immutable_fn
            return ir.Expr.inplace_binop(*operators, value.lhs, operand, self.place)
        return value

    def _field_behind(self, value: Any) -> str | None:
        """Return the name in `owner.name` or `owner.name[...]`, if a variable holds that."""
        if isinstance(value, ir.Var):
            return self._field_behind(self._origin(value))
        if isinstance(value, ir.Expr) and value.op in ("getitem", "static_getitem"):
            return self._field_behind(value.value)
        is_field = isinstance(value, ir.Expr) and value.op == "getattr"
        return value.attr if is_field and not hasattr(np.ndarray, value.attr) else None

    def _origin(self, variable: Any) -> Any:
        """Return the one expression that a variable can hold, or None. In `f(a if b else c)`, `f`
        is copied along both branches."""
        copies, waiting, origins = set(), [variable.name], []
        while waiting:
            if (name := waiting.pop()) not in copies:
                copies.add(name)
                made = self.definitions.get(name, ())
                waiting += [one.name for one in made if isinstance(one, ir.Var)]
                origins += [one for one in made if not isinstance(one, ir.Var)]
        return origins[0] if len(origins) == 1 else None

    def _constant(self, value: Any) -> Any:
        """Return what a constant, a global variable, or something in a module stands for."""
        if isinstance(value, ir.Var):
            return self._constant(self._origin(value))
        if isinstance(value, ir.Expr) and value.op == "getattr":
            return getattr(self._constant(value.value), value.attr, _UNKNOWN)
        return value.value if isinstance(value, ir.Global | ir.FreeVar | ir.Const) else _UNKNOWN

    def _refuse_random(self, value: Any) -> None:
        found = self._constant(value)
        if (
            found is random
            or found is np.random
            or isinstance(getattr(found, "__self__", found), _GENERATORS)
        ):
            raise refusal(UNSEEDED, self.place)


def _operator_of(value: Any) -> Any:
    is_binary = isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop")
    return value.fn if is_binary else None


def _attribute_of(value: Any) -> str | None:
    """Return the name that an expression such as `owner.name` fetches."""
    return value.attr if isinstance(value, ir.Expr) and value.op == "getattr" else None
