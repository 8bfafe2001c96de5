"""Has Numba turn a function into LLVM code, or says in a line why it cannot."""

import linecache
import re
from typing import Any, NamedTuple

import numba

from . import laws, machine_code, members, trades
from .builtins import CLOSING, OPENING
from .capture import Capture, plain
from .interface import Interface, Line, Usage
from .members import whose_turn
from .methods import HIDDEN_FIELDS, METHODS, keep_result
from .numba_internals import Code, Stages, code_of, compiling, jit_with
from .numba_types import POSITION, Owner
from .rewriting import UNSEEDED, Rewriter, Settings
from .unlisted import unlisted_in
from .watchdog import Watchdog

_OWN_FILES = __file__, laws.__file__  # whose functions are compiled with the user's
_PLAIN_WAY = "To run it as plain Python, give the economy compiled=False."


class Translation(NamedTuple):
    owners: list[Owner]  # of the function's arguments; the world is last
    usage: Usage
    code: Code = Code("", "", None)  # it takes their frames; empty if a field must be widened


def translate(capture: Capture, interface: Interface, title: str) -> Translation:
    if numba.config.DISABLE_JIT:
        raise RuntimeError(f"{title} must be compiled; unset NUMBA_DISABLE_JIT")
    first_error = None
    # A power of whole numbers is real, unless the function only compiles when it is whole.
    for whole_powers in (False, True):
        owners = _owners(interface)
        settings, usage = Settings(owners[-1], whole_powers), owners[-1].usage
        try:
            code = _compile(capture, owners, settings)
        except Exception as error:  # Numba raises many kinds, not all of them its own
            first_error = first_error or error
            if settings.has_powers and not usage.widened:
                continue
            if not usage.widened:
                break
        if usage.widened:
            return Translation(owners, usage)
        if code.draws_from_numba:
            raise TypeError(f"{title} does not compile: {UNSEEDED}")
        return Translation(owners, usage, code)
    raise TypeError(f"{title} does not compile: {_explanation(first_error, capture)}")


def _owners(interface: Interface) -> list[Owner]:
    usage = Usage()
    agent = Owner("agent", (*interface.agent, POSITION), interface, usage)
    fixed = tuple(field._replace(is_writeable=False) for field in (*interface.agent, POSITION))
    fields = [*HIDDEN_FIELDS, *trades.FIELDS, trades.WALKER, *interface.world]
    fields += [length for field in interface.world for length in field.lengths]
    world = Owner("world", (*fields, *members.hidden_fields(interface)), interface, usage)
    world.methods = METHODS
    world.kinds = {one.name: members.Agents(members.Member(world, one)) for one in interface.kinds}
    agents = {"pair": [agent, agent], "peer": [agent, Owner("peer", fixed, interface, usage)]}
    return [*(agents | {"agent": [agent]}).get(interface.role, []), world]


class _Stages(Stages):
    def __init__(self, settings: Settings, capture: Capture) -> None:
        self._settings, self._capture, self._usage = settings, capture, settings.world.usage
        self._watchdog: Watchdog | None = None

    def before_typing(self, function: Any) -> None:
        Rewriter(function, self._settings).rewrite()

    def after_typing(self, function: Any, variable_types: dict[str, Any]) -> None:
        for what, line in unlisted_in(function, variable_types):
            if line.file not in _OWN_FILES:
                self._usage.unlisted.setdefault(what, line)

    def before_statement(self, lowerer: Any, statement: Any) -> int:
        if self._watchdog is None or self._watchdog.function is not lowerer.function:
            code = lowerer.func_ir.func_id.code
            is_recursive = Line(code.co_filename, code.co_firstlineno) in self._capture.recursive
            self._watchdog = Watchdog(lowerer, is_recursive)
        self._watchdog.before(statement)
        if statement.loc.filename in _OWN_FILES:
            return 0
        line = self._usage.line = Line(statement.loc.filename, statement.loc.line)
        return self._usage.lines.setdefault(line, len(self._usage.lines) + 1)

    def after_lowering(self, module: Any) -> None:
        machine_code.hide_systems_functions(module)


def _compile(capture: Capture, owners: list[Owner], settings: Settings) -> Code:
    def jit(function: Any, **options: Any) -> Any:
        made = jit_with(lambda: _Stages(settings, capture), function, **options)
        made.settings = settings
        return made

    settings.jit = jit
    with compiling():
        function = capture.compiled(jit)
        entries = [
            lambda world: keep_result(world, function(world)),
            lambda agent, world: keep_result(world, function(agent, world)),
            lambda one, other, world: keep_result(world, function(one, other, world)),
        ]
        if owners[-1].interface.role == "turn":
            entries[0] = lambda world: keep_result(world, function(whose_turn(world), world))
        return code_of(jit(entries[len(owners) - 1]), tuple(owners))


def _explanation(error: Any, capture: Capture) -> str:
    """One reason and the user's line, out of Numba's page."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    text = re.sub(r"(\w)<\d+>", r"\1", text)
    code = plain(capture.function).__code__
    places = re.findall(r'File "(.+?)", line (\d+)|at (\S+) \((\d+)\)', text)
    own = (
        (file, int(line))
        for found in places
        for path, line in [filter(None, found)]
        for file in capture.files
        if file.endswith(path.lstrip("./"))
    )
    file, line = next(own, (code.co_filename, code.co_firstlineno))
    source = linecache.getline(file, line, plain(capture.function).__globals__).strip()
    return f"{_reason(text, error)[:500]}. {_PLAIN_WAY}\n  {file}, line {line}: {source}"


def _reason(text: str, error: Any) -> str:
    if marked := re.search(f"{OPENING}(.*?){CLOSING}", text):
        return marked[1]
    if "Untyped global name 'breakpoint'" in text:
        return "a debugger cannot stop in compiled code"
    if "format spec in f-strings" in text or "FORMAT_WITH_SPEC" in text:
        return "an f-string in compiled code cannot have a format, such as :.2f; use round"
    if name := re.search(r"Untyped global name '(\w+)'", text):
        return (
            f"{name[1]!r} is not a number, a tuple, an array or a function that Numba can compile; "
            "pass numbers in the rule's parameters"
        )
    lines = [part.strip() for part in text.splitlines() if part.strip()]
    reason = next((one for one in lines if not one.startswith("Failed in")), type(error).__name__)
    call = next((one.removeprefix(">>> ") for one in lines if one.startswith(">>> ")), None)
    if reason.startswith("No implementation") and call:
        reason = f"Numba cannot do {call}"
    return f"{reason.rstrip('.')}; write it with numbers and arrays"
