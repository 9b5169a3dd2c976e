"""Declare a C extension for each module.c, which setup.cfg cannot express."""

from pathlib import Path

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            ".".join([*folder.parts, "_compiled"]),
            sources=sorted(map(str, folder.glob("*.c"))),
            depends=sorted(map(str, folder.glob("*.h"))),
            # No code reads the floating-point exception flags; NaN and rounding stay IEEE's.
            extra_compile_args=["-O3", "-Wall", "-Wextra", "-fno-trapping-math"],
            optional=True,  # with no compiler, the `petsc` kernel and NumPy do the work
        )
        for folder in sorted(path.parent for path in Path("slq_mpi/kernels").rglob("module.c"))
    ]
)
