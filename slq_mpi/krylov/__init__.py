"""The Krylov processes, which run on all ranks, and the loop that drives them."""
