"""Build the extension. Everything else is declared in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PUBLIC_HEADERS = ["csrc/diodekern.h", "csrc/diodekern_python.h"]

# No flag names an instruction set: csrc/targets/ asks for each one in the source, and the choice
# between them is made at run time. Debugging tables would double the time to build. Skylake is
# slow at a jump that crosses 32 bytes, which left short loops' speed to the luck of the link.
GNU_FLAGS = ["-std=c11", "-O2", "-g0", "-fno-math-errno", "-fvisibility=hidden", "-falign-loops=32"]


class Build(build_ext):
    def build_extensions(self) -> None:
        flags = ["/std:c11"] if self.compiler.compiler_type == "msvc" else GNU_FLAGS
        for extension in self.extensions:
            extension.extra_compile_args += flags
        self._compile_in_parallel()
        super().build_extensions()

    def _compile_in_parallel(self) -> None:
        """setuptools compiles one file at a time, and each backend is three sizeable ones."""
        compile_files = self.compiler.compile

        def compile_each(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                objects = pool.map(lambda source: compile_files([source], **options), sources)
                return [name for (name,) in objects]

        if self.compiler.compiler_type != "msvc":
            self.compiler.compile = compile_each

    def run(self) -> None:
        super().run()
        include = Path(self.get_ext_fullpath("diodekern._core")).with_name("include")
        self.mkpath(str(include))
        for header in PUBLIC_HEADERS:
            self.copy_file(header, str(include))


headers = sorted(glob("csrc/**/*.h", recursive=True) + glob("diodekern/*.h"))
core = Extension(
    "diodekern._core",
    ["diodekern/_core.pyx", *sorted(glob("csrc/*.c") + glob("csrc/targets/*.c"))],
    include_dirs=["csrc", "diodekern"],
    depends=headers,
    libraries=["m"] if os.name == "posix" else [],
)
xla = Extension("diodekern._xla", ["diodekern/_xla.c"], include_dirs=["csrc"], depends=headers)
setup(ext_modules=[*cythonize([core], build_dir="build"), xla], cmdclass={"build_ext": Build})
