"""The argument parser that every command uses."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn, TypeVar

from ..errors import InputError, suggest
from ..runtime.launcher import launched_rank

T = TypeVar("T")
SHIFTS_HELP = "circle:N, line:A,B,N,ETA, matsubara:BETA,N, a list such as -1+0.1j,2+0.1j, or a file"


class Parser(argparse.ArgumentParser):
    """Raises InputError, speaks from rank 0 only, and takes values that begin with a minus."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)
        self.register("action", None, _Once)
        self.register("action", "append", _Each)

    def parse(self, arguments: list[str]) -> argparse.Namespace:
        known = self._option_string_actions
        joined: list[str] = []
        for word in arguments:
            if word.startswith("--") and (name := word.partition("=")[0]) not in known:
                raise InputError(f"There is no option {name}.{suggest(name, known)}")
            if joined and joined[-1] in known and re.match(r"-[^-]", word) and word not in known:
                joined[-1] += f"={word}"
            else:
                joined.append(word)
        return self.parse_args(joined, argparse.Namespace(given=set()))

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")

    def _print_message(self, message: str, file: Any = None) -> None:
        if launched_rank() == 0:
            super()._print_message(message, file)


class _Once(argparse.Action):
    """Stores a value, and refuses a second one that would silently replace it."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        if self.dest in namespace.given:
            parser.error(f"{option} is given twice")
        namespace.given.add(self.dest)
        setattr(namespace, self.dest, value)


class _Each(argparse.Action):
    """Collects the values of a repeated option, in place of its default."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: Any = None) -> None:
        earlier = getattr(namespace, self.dest) if self.dest in namespace.given else []
        namespace.given.add(self.dest)
        setattr(namespace, self.dest, [*earlier, value])


def one_or_list(values: Sequence[T]) -> T | list[T]:
    """What a repeatable option means to a public function: one value, or a list of several."""
    return values[0] if len(values) == 1 else list(values)


def interval(text: str) -> tuple[float, float]:
    low, high = map(float, text.split(","))
    return low, high


def integer(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    if not float(text).is_integer():
        raise ValueError
    return int(float(text))


def duration(text: str) -> float:
    """Seconds, from a number of them, or from SLURM's M:SS, H:MM:SS or D-H:MM:SS."""
    match = re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d\d)", text)
    if match is None:
        if not float(text) >= 0:
            raise ValueError
        return float(text)
    days, hours, minutes, seconds = map(int, match.groups("0"))
    return ((24 * days + hours) * 60 + minutes) * 60 + seconds


def shift(text: str) -> complex:
    return complex(re.sub(r"i$", "j", text))
