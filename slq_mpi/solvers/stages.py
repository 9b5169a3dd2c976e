"""A run that goes through several problems in turn, with one time limit and one saved file.

The file has the Lanczos coefficients of all stages so far, and the restart vectors of the latest.
"""

import os
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..distributed.collectives import on_root
from ..errors import InputError
from ..operators.matrix import Matrix
from ..outputs.saved import read_run
from ..quantities.tridiagonal import Tridiagonal
from .options import Options, Task
from .problem import Problem, open_problem


class Stages:
    """Collective. `identity` names what all stages depend on. Keys must differ between stages."""

    def __init__(
        self, names: Sequence[str], identity: str, options: Options, task: Task, began: float
    ) -> None:
        self._options, self._task, self._identity = options, task, identity
        self._began, self._seconds = began, Counter({"load": time.perf_counter() - began})
        self._coefficients: dict[str, Tridiagonal] = {}
        self._resumed, self._passed = None, names[:0]
        self.facts: dict[str, Any] = {}  # those of `Problem.finish`, for all stages so far
        self.interrupted = False
        if options.resume:
            source = Path(os.path.expanduser(options.resume))
            earlier = on_root(options.comm, lambda: read_run(source))
            if earlier.arguments.get("stages_of") != identity:
                raise InputError(
                    f"{source} is a run of another command, matrix or seed, "
                    "so it cannot be resumed here."
                )
            self._coefficients, self._resumed = earlier.coefficients, earlier.arguments["stage"]
            target = os.path.realpath(os.path.expanduser(options.save or ""))
            if self._resumed in names and options.comm.bcast(target == os.path.realpath(source)):
                self._passed = names[: names.index(self._resumed)]  # saving them would lose vectors

    @contextmanager
    def open(self, name: str, matrix: Matrix) -> Iterator[Problem]:
        options, limit = self._options, self._options.time_limit
        options = replace(
            options,
            save=None if name in self._passed else options.save,
            resume=options.resume if name == self._resumed else None,
            time_limit=limit and max(limit - (time.perf_counter() - self._began), 0),
        )
        arguments = self._task.arguments | {"stage": name, "stages_of": self._identity}
        with open_problem(
            matrix, None, options, replace(self._task, arguments=arguments)
        ) as problem:
            problem.checkpoint.cache.coefficients.update(self._coefficients)
            yield problem
            self._coefficients = problem.checkpoint.cache.coefficients
            self.interrupted, facts = problem.interrupted, problem.finish(())
        self._seconds.update(facts["seconds"])
        self.facts = facts | {
            "seconds": options.comm.bcast(dict(self._seconds)),
            "inputs": problem.inputs,
        }
        self.facts["saved"] |= name in self._passed
