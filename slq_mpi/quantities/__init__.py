"""Values, bounds and decisions from the coefficients of a process. Nothing here uses MPI."""
