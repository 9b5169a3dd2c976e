"""One BLAS thread per rank, unless the user has said otherwise. Ranks already fill the cores."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

# Every library obeys the general variable, unless its own is set.
_GENERAL = "OMP_NUM_THREADS"
_OWN = {"openblas": "OPENBLAS_NUM_THREADS", "mkl": "MKL_NUM_THREADS", "blis": "BLIS_NUM_THREADS"}
VARIABLES = (_GENERAL, *_OWN.values())


def cap_for_process() -> None:
    """For a program of our own: keep libraries that are not yet loaded from starting threads."""
    if not os.environ.get(_GENERAL):
        os.environ[_GENERAL] = "1"


def capped() -> AbstractContextManager[object]:
    """For a call from someone else's program, whose setting comes back afterwards."""
    if os.environ.get(_GENERAL):
        return nullcontext()
    free = [library for library, variable in _OWN.items() if not os.environ.get(variable)]
    return _controller().select(internal_api=[*free, "openmp", "flexiblas"]).limit(limits=1)


_controller = cache(ThreadpoolController)
