"""Matrices by name: the SuiteSparse collection and the cache. Nothing here starts MPI or PETSc."""
