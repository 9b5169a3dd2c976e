"""Starting MPI and PETSc, failing together, and the distributed matrix."""
