"""Has LLVM optimise and load code, for the instruction set of the engine's kernel."""

import platform
import re
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir

from .._core import KERNEL
from . import maths
from .numba_internals import runtime_code
from .values import REAL, Value, define

_WIDER = "avx512", "avx10", "evex", "amx"
# Numba calls these for NumPy's functions of arrays, and the system's differ between CPUs.
SYSTEMS = re.compile(r"@(?:llvm\.)?(exp2?|log|pow)(?:\.(?:v(\d+))?f64)?(?=\()")
_OURS: dict[str, Callable[..., Value]] = {
    "exp": maths.exp,
    "exp2": lambda x: maths.power(x.like(2.0), x),
    "log": maths.log,
    "pow": maths.power,
}
_INLINING_THRESHOLD = 1000


def target() -> Any:
    cpu, features = binding.get_host_cpu_name(), binding.get_host_cpu_features()
    for name in features if KERNEL == "avx2" else ():
        features[name] &= not name.startswith(_WIDER)
    chosen = features.flatten()
    if KERNEL == "baseline" and platform.machine().lower() in ("x86_64", "amd64"):
        cpu, chosen = "x86-64", ""
    found = binding.Target.from_triple(binding.get_process_triple())
    return found.create_target_machine(cpu, chosen, opt=3, codemodel="jitdefault", jit=True)


def parsed(module: Any, machine: Any) -> Any:
    """LLVM would otherwise leave AVX-512's registers half empty."""
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    wide = '"prefer-vector-width"="512"'
    return binding.parse_assembly(re.sub(r"^define .*", rf"\g<0> {wide}", str(module), flags=re.M))


def linked(module: Any, numbas_code: str, exported: str, machine: Any) -> Any:
    """Numba's code, within the module's one function."""
    wanted = set(SYSTEMS.findall(numbas_code))
    for name, width in sorted(wanted):
        _define_ours(module, name, int(width or 0))
    code = SYSTEMS.sub(lambda found: f"@whatbywhat.{found[1]}{found[2] or 0}", numbas_code)
    # Numba forbids unrolling a loop again, although its length may only now become known.
    code = re.sub(r", !llvm\.loop !\d+", "", code)
    whole = parsed(module, machine)
    # Numba's runtime counts references to the frames' arrays, which comes to nothing once inlined.
    runtime = re.sub(r"^define ", "define linkonce_odr ", runtime_code(), flags=re.M)
    for part in (code, runtime):
        inlined = re.sub(r"^(attributes .*)\bnoinline\b", r"\1alwaysinline", part, flags=re.M)
        whole.link_in(binding.parse_assembly(inlined))
    for function in whole.functions:
        if not function.is_declaration and function.name != exported:
            function.linkage = "internal"
    return whole


def hide_systems_functions(module: Any) -> None:
    """Put them out of the sight of Numba's optimiser, which would turn pow(8, x) into exp2(3 x)."""
    calls = [
        one
        for function in module.functions
        for block in function.blocks
        for one in block.instructions
        if isinstance(one, ir.CallInstr)
        and isinstance(one.callee, ir.Function)
        and SYSTEMS.match(f"@{one.callee.name}(")
    ]
    for call in calls:
        system, name = call.callee, f"whatbywhat.hidden.{call.callee.name}"
        if name not in module.globals:
            hiding = ir.Function(module, system.function_type, name)
            builder = ir.IRBuilder(hiding.append_basic_block())
            builder.ret(builder.call(system, hiding.args))
            hiding.linkage = "linkonce"
            hiding.attributes.add("noinline")
        call.replace_callee(module.globals[name])


def _define_ours(module: Any, name: str, width: int) -> None:
    kind = ir.VectorType(REAL, width) if width else REAL

    def by_lane(*vectors: Value) -> Value:
        builder, result = vectors[0].builder, vectors[0].llvm
        for lane in map(ir.IntType(32), range(width)):
            scalars = (one.new(builder.extract_element(one.llvm, lane)) for one in vectors)
            result = builder.insert_element(result, _OURS[name](*scalars).llvm, lane)
        return vectors[0].new(result)

    signature = ir.FunctionType(kind, [kind] * (2 if name == "pow" else 1))
    function = define(
        module, f"whatbywhat.{name}{width}", signature, by_lane if width else _OURS[name]
    )
    function.attributes.add("alwaysinline")


def optimise(module: Any, machine: Any, vectorise: bool) -> None:
    options = binding.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.loop_interleaving = vectorise
    options.slp_vectorization, options.inlining_threshold = False, _INLINING_THRESHOLD
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def without_masked_stores(code: str) -> Any:
    """LLVM turns a plain store of `new if sound else old` into a masked one, which takes AMD's
    CPUs longer than the whole of a small rule."""
    return binding.parse_assembly(code.replace("  store <", "  store volatile <"))


def access_of_arguments(module: Any, name: str) -> list[str]:
    """For each, "", "read" or "write", as far as LLVM has proved."""
    found = (set(argument.attributes) for argument in module.get_function(name).arguments)
    return [
        "" if b"readnone" in one else "read" if b"readonly" in one else "write" for one in found
    ]


def loaded(modules: list[Any], name: str, machine: Any) -> tuple[int, Any]:
    """A function's address, and what owns its code."""
    for other in modules[1:]:
        modules[0].link_in(other)
    owner = binding.create_mcjit_compiler(modules[0], machine)
    owner.finalize_object()
    return owner.get_function_address(name), owner
