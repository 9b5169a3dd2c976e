"""One BLAS thread per rank, unless the user has said otherwise. Ranks already fill the cores."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def user_has_chosen() -> bool:
    return any(os.environ.get(name) for name in VARIABLES)


def cap_for_process() -> None:
    """For a program of our own: keep libraries that are not yet loaded from starting threads."""
    if not user_has_chosen():
        os.environ.update(dict.fromkeys(VARIABLES, "1"))


def capped() -> AbstractContextManager[object]:
    """For a call from someone else's program, whose setting comes back afterwards."""
    return nullcontext() if user_has_chosen() else _controller().limit(limits=1)


_controller = cache(ThreadpoolController)
