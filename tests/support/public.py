"""The public matrices and files, which are not part of the project. SLQ_MPI_PATH finds them."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

FOLDERS = [Path(p).resolve() for p in os.environ.get("SLQ_MPI_PATH", "").split(os.pathsep) if p]


def public_file(name):
    for folder in FOLDERS:
        if (folder / name).is_file():
            return folder / name
    pytest.skip(f"{name} is not in SLQ_MPI_PATH")


def reference(name):
    """The exact values at circle:16 for v = ones/√n; or, for "shifts", those shifts."""
    return np.array(json.loads(public_file("reference.json").read_text())[name]) @ [1, 1j]
