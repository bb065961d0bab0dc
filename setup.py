"""Build the extension. Everything else is declared in pyproject.toml."""

import os
import runpy
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PUBLIC_HEADERS = ["csrc/diodekern.h", "csrc/diodekern_python.h"]
NATIVE = "diodekern/_native"
BUILD = runpy.run_path(f"{NATIVE}/build.py")
DIGEST = BUILD["digest_of_sources"]()
WRAPPER = f"build/{NATIVE}/core.c"  # Cython writes it while the kernel compiles

# Files start in this order, and the rest after them, so that no core is left with a long one.
LONGEST_FIRST = ("core.c", "_wide.c", "_slope.c", "_narrow.c", "_point.c", "_jet.c", "_solar.c")

# No flag names an instruction set: csrc/targets/ asks for each one in the source, and the choice
# between them is made at run time. Debugging tables would double the time to build. Skylake is
# slow at a jump that crosses 32 bytes, which left short loops' speed to the luck of the link.
GNU_FLAGS = ["-std=c11", "-O2", "-g0", "-fno-math-errno", "-fvisibility=hidden", "-falign-loops=32"]
GNU_FLAGS += ["-ffp-contract=off"]  # every fused multiply-add is written out

# MSVC cannot be asked in the source, so each backend's files get a flag. Optimising at link time
# is turned off, so that their instructions stay in those files.
MSVC_FLAGS = ["/std:c11", "/GL-"]
MSVC_TARGETS = {"avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]}

# These change the results, and when linking some change how the whole process rounds. compiler.h
# refuses those that it can see, but clang defines no macro for most of them.
UNSAFE_FLAGS = {
    "-Ofast", "-ffast-math", "-ffp-model=fast", "-ffp-model=aggressive", "-ffinite-math-only",
    "-funsafe-math-optimizations", "-fassociative-math", "-freciprocal-math", "-fno-signed-zeros",
    "-fno-honor-nans", "-fno-honor-infinities", "-fapprox-func", "-fsingle-precision-constant",
    "/fp:fast", "-fp:fast",
}  # fmt: skip


def write_wrapper() -> None:
    # The modules' only shared state that changes is the choice of backend, which is atomic.
    directives = {"freethreading_compatible": True}
    cythonize(f"{NATIVE}/core.pyx", build_dir="build", compiler_directives=directives)


def turn_of(source: str) -> list[bool]:
    return [not source.endswith(ending) for ending in LONGEST_FIRST]


class Build(build_ext):
    def build_extensions(self) -> None:
        self._refuse_unsafe_flags()
        self._compile_files_apart()
        super().build_extensions()

    def _refuse_unsafe_flags(self) -> None:
        commands = (getattr(self.compiler, name, []) for name in ("compiler_so", "linker_so"))
        unsafe = UNSAFE_FLAGS.intersection(word for command in commands for word in command)
        if unsafe:
            names = " and ".join(sorted(unsafe))
            raise SystemExit(f"diodekern needs IEEE arithmetic: build it without {names}")

    def _compile_files_apart(self) -> None:
        """setuptools compiles one file at a time, and gives them all the same flags."""
        compile_files, is_msvc = self.compiler.compile, self.compiler.compiler_type == "msvc"

        def compile_each(
            sources: list[str], extra_postargs: list[str], **options: object
        ) -> list[str]:
            def compile_one(source: str) -> str:
                target = Path(source).name.partition("_")[0]
                flags = MSVC_FLAGS + MSVC_TARGETS.get(target, []) if is_msvc else GNU_FLAGS
                if Path(source) == Path(WRAPPER):
                    write_wrapper()
                return compile_files([source], extra_postargs=extra_postargs + flags, **options)[0]

            # setuptools looks for MSVC on the first call, which two threads must not make at once.
            with ThreadPoolExecutor(1 if is_msvc else os.cpu_count()) as pool:
                jobs = {
                    name: pool.submit(compile_one, name) for name in sorted(sources, key=turn_of)
                }
                return [jobs[name].result() for name in sources]

        self.compiler.compile = compile_each

    def run(self) -> None:
        super().run()
        include = Path(self.get_ext_fullpath(core.name)).with_name("include")
        include.with_name(BUILD["DIGEST_FILE"]).write_text(DIGEST)
        self.mkpath(str(include))
        for header in PUBLIC_HEADERS:
            self.copy_file(header, str(include))


headers = sorted(glob("csrc/**/*.h", recursive=True) + glob(f"{NATIVE}/*.h"))
cython = sorted(glob(f"{NATIVE}/*.pyx") + glob(f"{NATIVE}/*.px[id]"))
core = Extension(
    "diodekern._native.core",
    [WRAPPER, *sorted(glob("csrc/**/*.c", recursive=True))],
    include_dirs=["csrc", NATIVE],
    depends=[*headers, *cython],
    libraries=["m"] if os.name == "posix" else [],
)
xla = Extension(
    "diodekern._native.xla",
    [f"{NATIVE}/xla.c"],
    include_dirs=["csrc"],
    define_macros=[("DK_SOURCES_DIGEST", DIGEST)],
    depends=[*core.depends, *core.sources],
)
setup(ext_modules=[core, xla], cmdclass={"build_ext": Build})
