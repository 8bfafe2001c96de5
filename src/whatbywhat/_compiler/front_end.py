"""Has Numba turn a function into LLVM code, or says in a line why it cannot."""

import ctypes
import linecache
import re
import warnings
from typing import Any, NamedTuple

import numba
from numba.core import config, errors
from numba.core.compiler_lock import global_compiler_lock

from . import trades
from .builtins import CLOSING, OPENING
from .capture import Capture, plain
from .interface import Interface, Usage
from .methods import HIDDEN_FIELDS, METHODS, keep_result
from .numba_types import Owner
from .rewriting import UNSEEDED, Settings, pipeline_with

_PLAIN_WAY = "To run it as plain Python, give the economy compiled=False."


class Translation(NamedTuple):
    owners: list[Owner]  # of the function's arguments; the world is last
    usage: Usage
    code: str = ""  # empty if a field must first be widened
    entry: str = ""  # the function in it that takes the owners' frames
    library: Any = None  # which keeps alive what the code points to


def translate(capture: Capture, interface: Interface, title: str) -> Translation:
    if config.DISABLE_JIT:
        raise RuntimeError(f"{title} must be compiled; unset NUMBA_DISABLE_JIT")
    first_error = None
    # A power of whole numbers is real, unless the function only compiles when it is whole.
    for whole_powers in (False, True):
        owners = _owners(interface)
        settings, usage = Settings(owners[-1], whole_powers), owners[-1].usage
        try:
            compiled = _compile(capture, owners, settings)
        except Exception as error:  # Numba raises many kinds, not all of them its own
            first_error = first_error or error
            if settings.has_powers and not usage.widened:
                continue
            if not usage.widened:
                break
        if usage.widened:
            return Translation(owners, usage)
        code = _self_contained(compiled.library)
        if re.search("get_(np|py)_random_state", code):
            raise TypeError(f"{title} does not compile: {UNSEEDED}")
        return Translation(owners, usage, code, compiled.fndesc.llvm_func_name, compiled)
    raise TypeError(f"{title} does not compile: {_explanation(first_error, capture)}")


def _owners(interface: Interface) -> list[Owner]:
    usage = Usage()
    agent = Owner("agent", (*interface.agent, trades.AGENT_FIELD), interface, usage)
    fixed = tuple(field._replace(is_writeable=False) for field in interface.agent)
    world = Owner("world", HIDDEN_FIELDS + trades.FIELDS + interface.world, interface, usage)
    world.methods = METHODS
    agents = {"pair": [agent, agent], "peer": [agent, Owner("peer", fixed, interface, usage)]}
    return [*(agents | {"agent": [agent], "world": []})[interface.role], world]


def _compile(capture: Capture, owners: list[Owner], settings: Settings) -> Any:
    def jit(function: Any, **options: Any) -> Any:
        lean = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
        pipeline = pipeline_with(settings)
        made = numba.njit(function, boundscheck=True, pipeline_class=pipeline, **lean, **options)
        made.settings = settings
        return made

    settings.jit = jit
    with (
        global_compiler_lock,
        warnings.catch_warnings(action="ignore", category=errors.NumbaWarning),
    ):
        config.reload_config()
        # NUMBA_BOUNDSCHECK=0 would override the option.
        chosen, config.BOUNDSCHECK = config.BOUNDSCHECK, None
        try:
            function = capture.compiled(jit)
            entries = [
                lambda world: keep_result(world, function(world)),
                lambda agent, world: keep_result(world, function(agent, world)),
                lambda one, other, world: keep_result(world, function(one, other, world)),
            ]
            entry = jit(entries[len(owners) - 1])
            entry.compile(tuple(owners))
        finally:
            config.BOUNDSCHECK = chosen
    return entry.overloads[tuple(owners)]


def _self_contained(library: Any) -> str:
    """Numba fills in some addresses only as it loads code: those of helpers that call each other,
    and those that `print` needs."""

    def filled_in(match: re.Match[str]) -> str:
        name = match[1].strip('"')
        if name.startswith(".numba.unresolved$"):
            address = library.get_pointer_to_function(name.partition("$")[2])
        else:
            place = library.codegen._engine.get_global_value_address(name)  # noqa: SLF001
            address = ctypes.c_size_t.from_address(place).value
        return f"@{match[1]} = internal constant ptr inttoptr (i64 {address} to ptr)"

    late = r'^@("?(?:\.numba\.unresolved\$|_ZN08NumbaEnv)\S*) = .*$'
    return re.sub(late, filled_in, library.get_llvm_str(), flags=re.M)


def _explanation(error: Any, capture: Capture) -> str:
    """One reason and the user's line, out of Numba's page."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    text = re.sub(r"(agent|peer|world)<\d+>", r"\1", text)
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
