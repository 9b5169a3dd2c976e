"""Scalar work per shift. Nothing here uses MPI or PETSc."""
