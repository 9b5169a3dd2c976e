"""Declare a C extension for each module.c, which setup.cfg cannot express."""

import os
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FAILURE = "build-failure.txt"


class BuildOrExplain(build_ext):
    """Where an extension fails to compile, leave the compiler's message for `doctor` to show."""

    def run(self) -> None:
        self.failures: dict[str, str] = {}
        super().run()
        for extension in self.extensions:
            library = Path(self.get_ext_fullpath(extension.name))
            library.with_name(FAILURE).unlink(missing_ok=True)
            if message := self.failures.get(extension.name):
                library.unlink(missing_ok=True)  # an earlier build's would not fit this source
                library.parent.mkdir(parents=True, exist_ok=True)
                library.with_name(FAILURE).write_text(message, "utf-8")

    def build_extension(self, extension: Extension) -> None:
        with tempfile.TemporaryFile("w+", errors="replace") as log:
            terminal = os.dup(2)
            os.dup2(log.fileno(), 2)
            try:
                super().build_extension(extension)
            except Exception as error:
                log.seek(0)
                self.failures[extension.name] = log.read().strip() or str(error)
                raise
            finally:
                os.dup2(terminal, 2)
                os.close(terminal)
                log.seek(0)
                sys.stderr.write(log.read())


setup(
    cmdclass={"build_ext": BuildOrExplain},
    ext_modules=[
        Extension(
            ".".join([*folder.parts, "_compiled"]),
            sources=sorted(map(str, folder.glob("*.c"))),
            depends=sorted(map(str, Path("slq_mpi/kernels").rglob("*.h"))),
            # No code reads the floating-point exception flags; NaN and rounding stay IEEE's.
            extra_compile_args=["-O3", "-Wall", "-Wextra", "-fno-trapping-math"],
            optional=True,  # with no compiler, the `petsc` kernel and NumPy do the work
        )
        for folder in sorted(path.parent for path in Path("slq_mpi/kernels").rglob("module.c"))
    ],
)
