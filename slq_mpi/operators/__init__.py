"""The operators that a Krylov process runs on, and the kernels that take their steps."""
