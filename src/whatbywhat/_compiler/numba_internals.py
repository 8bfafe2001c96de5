"""The one module that imports Numba's private parts, or knows how its code is laid out.

Numba may change any of that in a release. assumptions.py has a check for each thing relied on.
"""

import ctypes
import pickle
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numba
from llvmlite import ir as llvm
from numba import types
from numba.core import (
    analysis,
    cgutils,
    compiler,
    config,
    errors,
    ir,
    ir_utils,
    lowering,
    typed_passes,
    untyped_passes,
    utils,
)
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.imputils import (
    RefType,
    impl_ret_borrowed,
    iternext_impl,
    lower_cast,
    lower_getattr_generic,
)
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing import signature
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.np.arrayobj import populate_array

__all__ = [
    "AbstractTemplate",
    "AttributeTemplate",
    "Dispatcher",
    "RefType",
    "analysis",
    "cgutils",
    "errors",
    "global_compiler_lock",
    "impl_ret_borrowed",
    "infer_getattr",
    "infer_global",
    "ir",
    "iternext_impl",
    "lower_cast",
    "lower_getattr_generic",
    "signature",
]

# A compiled function takes the addresses of its result and of its exception, and then its
# arguments. It returns a status, of which all that are positive mean an exception.
STATUS = llvm.IntType(32)
RETURNED, RETURNED_NONE, RAISED = 0, -2, 1
_RAISED_WITH_LINE = 2  # this package's own: the exception's address has a line's number on top
_LINE_SHIFT = 48  # no address of a process is wider
SYMBOLS = utils.OPERATORS_TO_BUILTINS  # by function of the module `operator`


class Stages:
    """What this package does while Numba compiles one of the user's functions."""

    def before_typing(self, function: Any) -> None:
        """It may rewrite Numba's reading of the function."""

    def after_typing(self, function: Any, variable_types: dict[str, Any]) -> None:
        pass

    def before_statement(self, lowerer: Any, statement: Any) -> int:
        """It may add LLVM code. Return the number with which the statement's errors are marked,
        or 0 to leave that to the caller."""
        return 0

    def after_lowering(self, module: Any) -> None:
        """It may change the LLVM code, before Numba optimises that."""


@register_pass(mutates_CFG=False, analysis_only=False)
class _BeforeTyping(FunctionPass):
    _name = "whatbywhat_before_typing"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        state.metadata["stages"].before_typing(state.func_ir)
        return True


@register_pass(mutates_CFG=False, analysis_only=True)
class _AfterTyping(FunctionPass):
    _name = "whatbywhat_after_typing"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        state.metadata["stages"].after_typing(state.func_ir, state.typemap)
        return False


class _Lowerer(lowering.Lower):
    def lower_inst(self, statement: Any) -> None:
        first, earlier = self.builder.block, len(self.function.blocks)
        line = self.metadata["stages"].before_statement(self, statement)
        super().lower_inst(statement)
        for block in first, *self.function.blocks[earlier:]:
            is_exit = isinstance(block.terminator, llvm.Ret)
            if line and is_exit and not isinstance(statement, ir.Return):
                self._mark(block, line)

    def _mark(self, block: Any, line: int) -> None:
        """The mark becomes part of a constant, and so costs a loop nothing. One that a helper has
        set stays."""
        builder, status = llvm.IRBuilder(block), block.terminator.return_value
        builder.position_before(block.terminator)
        place, is_new = self.function.args[1], builder.icmp_signed("==", status, STATUS(RAISED))
        address = builder.bitcast(builder.load(place), cgutils.voidptr_t)
        marked = builder.gep(address, [cgutils.intp_t(line << _LINE_SHIFT)])
        chosen = builder.select(is_new, marked, address)
        builder.store(builder.bitcast(chosen, place.type.pointee), place)
        block.terminator.operands = [builder.select(is_new, STATUS(_RAISED_WITH_LINE), status)]

    def post_lower(self) -> None:
        super().post_lower()
        self.metadata["stages"].after_lowering(self.module)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):
    _name = "whatbywhat_lowering"
    lowering_class = _Lowerer


def jit_with(new_stages: Callable[[], Stages], function: Any, **options: Any) -> Any:
    """Return a function that only compiled code can call. It checks its indices."""

    class Pipeline(compiler.CompilerBase):
        def define_pipelines(self) -> list[Any]:
            self.state.metadata["stages"] = new_stages()
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(_BeforeTyping, untyped_passes.MakeFunctionToJitFunction)
            passes.add_pass_after(_AfterTyping, typed_passes.NopythonTypeInference)
            place = [one for one, _ in passes.passes].index(typed_passes.NativeLowering)
            passes.passes[place] = _Lowering, "native lowering"
            passes.finalize()
            return [passes]

    lean = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return numba.njit(function, boundscheck=True, pipeline_class=Pipeline, **lean, **options)


@contextmanager
def compiling() -> Iterator[None]:
    """Keep Numba's warnings and NUMBA_BOUNDSCHECK=0 out of a compilation."""
    with (
        global_compiler_lock,
        warnings.catch_warnings(action="ignore", category=errors.NumbaWarning),
    ):
        config.reload_config()
        chosen, config.BOUNDSCHECK = config.BOUNDSCHECK, None
        try:
            yield
        finally:
            config.BOUNDSCHECK = chosen


class Code(NamedTuple):
    """A function as LLVM's text, with all that it calls."""

    text: str
    entry: str  # its name there
    owner: Any  # which keeps alive what the text points to

    @property
    def draws_from_numba(self) -> bool:
        return bool(re.search("get_(np|py)_random_state", self.text))


def code_of(function: Any, arguments: tuple[Any, ...]) -> Code:
    """Numba fills in some addresses only as it loads code: those of helpers that call each other,
    and those that `print` needs."""
    function.compile(arguments)
    compiled = function.overloads[arguments]
    library = compiled.library

    def filled_in(match: re.Match[str]) -> str:
        name = match[1].strip('"')
        if name.startswith(".numba.unresolved$"):
            address = library.get_pointer_to_function(name.partition("$")[2])
        else:
            place = library.codegen._engine.get_global_value_address(name)  # noqa: SLF001
            address = ctypes.c_size_t.from_address(place).value
        return f"@{match[1]} = internal constant ptr inttoptr (i64 {address} to ptr)"

    late = r'^@("?(?:\.numba\.unresolved\$|_ZN08NumbaEnv)\S*) = .*$'
    text = re.sub(late, filled_in, library.get_llvm_str(), flags=re.M)
    return Code(text, compiled.fndesc.llvm_func_name, compiled)


def runtime_code() -> str:
    """Return the LLVM code that counts the references to an array."""
    return rtsys.library.get_llvm_str()


def release(builder: Any, meminfo: Any) -> None:
    """Give up a share in an array's memory. Nothing happens for one that is on the stack."""
    kind = llvm.FunctionType(llvm.VoidType(), [cgutils.voidptr_t])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "NRT_decref"), [meminfo])


def array_over(context: Any, builder: Any, kind: Any, data: Any, shape: Any, meminfo: Any) -> Any:
    """Return an array of numbers that lie side by side. `meminfo` is null if nobody owns them."""
    array = context.make_array(kind)(context, builder)
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [cgutils.intp_t(size)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, data, shape, strides, size, meminfo)
    return impl_ret_borrowed(context, builder, kind, array._getvalue())  # noqa: SLF001


def text_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Return `str(value)` as Python itself writes it."""
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    context.nrt.incref(builder, kind, value)
    boxed = python.from_native_value(kind, value, context.get_env_manager(builder))
    text = python.object_str(boxed)
    native = python.to_native_value(types.unicode_type, text).value
    python.decref(boxed)
    python.decref(text)
    python.gil_release(lock)
    return native


def definitions_of(function: Any) -> dict[str, list[Any]]:
    """Return what is assigned to each variable, and bring Numba's own record of that up to date."""
    found = function._definitions = ir_utils.build_definitions(function.blocks)  # noqa: SLF001
    return found


def typing_context() -> Any:
    return cpu_target.typing_context


def options_of(helper: Any) -> dict[str, Any]:
    """Return those that change the results of a function which the user has compiled."""
    is_fixed = not helper._can_compile  # noqa: SLF001
    return {
        "signatures": list(helper.nopython_signatures) if is_fixed else [],
        "locals": dict(helper.locals),
        "error_model": helper.targetoptions.get("error_model", "python"),
    }


class _Raised(ctypes.Structure):
    """How Numba's code describes an exception."""

    _fields_ = (
        ("pickled", ctypes.c_void_p),  # its class and its constant arguments, as compiled in
        ("size", ctypes.c_int32),
        ("others", ctypes.c_void_p),  # the other arguments
        ("unwrap", ctypes.c_void_p),  # which makes a tuple of those, and frees them
        ("other_count", ctypes.c_int32),
    )


def exception_at(marked_address: int) -> tuple[BaseException, int]:
    """Return an exception that compiled code has left, and its line's number. Call it only once."""
    line, address = divmod(marked_address, 1 << _LINE_SHIFT)
    if not address:
        return RuntimeError("an error that Numba does not describe"), line
    raised = _Raised.from_address(address)
    kind, arguments, _ = pickle.loads(ctypes.string_at(raised.pickled, raised.size))
    if raised.other_count:
        unwrap = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(raised.unwrap)
        others = iter(unwrap(raised.others))
        arguments = [next(others) if isinstance(one, llvm.Value) else one for one in arguments]
    kind = kind or RuntimeError
    return kind.__new__(kind, *arguments), line  # which cannot fail, as its __init__ might
