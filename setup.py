"""Declare the C extension, which setup.cfg cannot express."""

from glob import glob

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "slq_mpi.kernels._compiled",
            sources=sorted(glob("slq_mpi/kernels/*.c")),
            depends=sorted(glob("slq_mpi/kernels/*.h")),
            # No code reads the floating-point exception flags; NaN and rounding stay IEEE's.
            extra_compile_args=["-O3", "-Wall", "-Wextra", "-fno-trapping-math"],
            optional=True,  # with no compiler, the `petsc` kernel and NumPy do the work
        )
    ]
)
