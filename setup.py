"""Compiles the engine once for each instruction set. The rest is in pyproject.toml.

WHATBYWHAT_DEBUG=1 turns on bounds checks and the address and undefined-behaviour sanitizers.
WHATBYWHAT_KERNELS=avx2 builds that kernel alone beside the baseline, to save time.
WHATBYWHAT_ONLY_KERNEL=avx2 builds nothing else at all, for `make kernel`.
"""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("src/whatbywhat/_core")
DEBUG = os.environ.get("WHATBYWHAT_DEBUG") == "1"
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED") and (
    os.environ.get("WHATBYWHAT_STABLE_ABI") != "0"
)

# No fast-math, and no contraction but the fma that the source spells out:
# every kernel gives the same bits. The -fno flags change no
# value; they let loops with sqrt or a condition vectorise.
UNIX_FLAGS = [
    "-O3",
    "-g0",
    "-fno-wrapv",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
AVX512 = ["-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl", "-mprefer-vector-width=512"]
WITH_AVX = ["-mfma", "-mpopcnt"]
KERNEL_FLAGS = {
    "unix": {"avx2": ["-mavx2", *WITH_AVX], "avx512": [*AVX512, *WITH_AVX]},
    "msvc": {"avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]},
}
TARGET = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
IS_UNIVERSAL = "universal2" in TARGET or ("arm64" in TARGET and "x86_64" in TARGET)  # on macOS


def vector_kernels() -> list[str]:
    if not (IS_UNIVERSAL or TARGET.endswith(("x86_64", "amd64"))):
        return []
    wanted = os.environ.get("WHATBYWHAT_KERNELS", "avx2,avx512").split(",")
    return [kernel for kernel in ("avx512", "avx2") if kernel in wanted]


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        # All three kernels at once, even on two cores, or one core idles during the last.
        self.parallel = self.parallel or (3 if (os.cpu_count() or 1) > 1 else 1)

    def get_ext_filename(self, fullname: str) -> str:
        """A build for Windows that is made on Linux would get the endings of Linux."""
        if TARGET.startswith("win") and os.name != "nt":
            return fullname.replace(".", os.sep) + ".pyd"
        return super().get_ext_filename(fullname)

    def build_extension(self, extension: Extension) -> None:
        family = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        flags = ["/O2", "/fp:precise"] if family == "msvc" else UNIX_FLAGS
        kernel = extension.name.rpartition(".")[2]
        own = KERNEL_FLAGS[family].get(kernel, [])
        if IS_UNIVERSAL:  # the half for ARM64 is one more baseline, which is never loaded
            own = [word for flag in own for word in ("-Xarch_x86_64", flag)]
        extension.extra_compile_args = flags + own
        if DEBUG:
            extension.extra_compile_args += ["-O1", "-g", *SANITIZERS]
            extension.extra_link_args = SANITIZERS
        super().build_extension(extension)


def extension(name: str, source: Path | str, *depends: str) -> Extension:
    return Extension(
        f"whatbywhat._core.{name}",
        [Path(source).as_posix()],
        include_dirs=[(CORE / "c").as_posix()],
        depends=[*sorted(header.as_posix() for header in CORE.glob("c/*.h")), *depends],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )


def kernel_from(translated: str, name: str) -> Extension:
    """Cython translates the engine once. Each kernel includes that C under a name of its own."""
    source = Path(translated).with_name(f"{name}.c")
    text = f'#define PyInit_engine PyInit_{name}\n#include "{Path(translated).name}"\n'
    if not source.exists() or source.read_text() != text:
        source.write_text(text)
    return extension(name, source, translated)


variant = "debug" if DEBUG else "release"
engine, cpu = (
    cythonize(
        extension(name, CORE / f"{name}.pyx"),
        build_dir=f"build/{variant}/translated",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "autotestdict": False,
        },
    )[0]
    for name in ("engine", "cpu")
)
names, others = [*vector_kernels(), "baseline"], [cpu]
if only := os.environ.get("WHATBYWHAT_ONLY_KERNEL"):
    if only not in names:
        raise SystemExit(f"there is no kernel {only!r}; choose one of {names}")
    names, others = [only], []

setup(
    ext_modules=[*(kernel_from(engine.sources[0], name) for name in names), *others],
    cmdclass={"build_ext": BuildKernels},
    options={
        "build": {"build_base": f"build/{variant}"},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
)
