"""The compiled loop that colours a graph."""

from importlib import import_module
from typing import Any

compiled: Any
try:
    compiled = import_module("._compiled", __name__)
except ModuleNotFoundError:
    compiled = None
