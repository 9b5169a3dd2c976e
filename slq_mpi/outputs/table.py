"""The table for standard output."""

from collections.abc import Iterator

from ..result import Result

_COLUMNS = {
    "Re z": 12,
    "Im z": 12,
    "Re G": 19,
    "Im G": 19,
    "bound": 8,
    "rounding": 8,
    "mu": 8,
    "nu": 8,
    "steps": 6,
}


def table_lines(result: Result, most: int | None = None) -> Iterator[str]:
    """A line a shift, between comment lines. Past `most` shifts, the middle ones are left out."""
    m = result.shifts.size
    yield (
        f"# n = {result.n:,}; {_count(m, 'shift')}; {result.method} with the {result.kernel} "
        f"kernel on {_count(result.ranks, 'rank')}"
    )
    yield "#" + " ".join(name.rjust(width) for name, width in _COLUMNS.items())[1:]
    if most is None or m <= most:
        yield from (_row(result, j) for j in range(m))
    else:
        yield from (_row(result, j) for j in range(most // 2))
        yield f"# ... {m - most // 2 * 2:,} more in the output file"
        yield from (_row(result, j) for j in range(m - most // 2, m))
    times = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in result.seconds.items())
    yield f"# {result.status} after {_count(result.iterations, 'step')}; {times}"


def _row(result: Result, j: int) -> str:
    z, value = result.shifts[j], result.values[j]
    errors = (result.bound[j], result.rounding[j], result.mu[j], result.nu[j])
    return (
        f"{z.real:12.6g} {z.imag:12.6g} {value.real:19.12e} {value.imag:19.12e} "
        + " ".join(f"{error:8.1e}" for error in errors)
        + f" {result.steps[j]:6d}"
        + ("" if result.converged[j] else "  # not converged")
    )


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
