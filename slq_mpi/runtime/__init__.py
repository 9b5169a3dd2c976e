"""Starting MPI and PETSc, threads, signals, and ending a job that has failed."""
