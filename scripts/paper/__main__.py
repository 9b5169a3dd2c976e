"""Repeat the paper's experiments, and write its tables and figures with its numbers beside ours.

It uses those of the six matrices, and of their small relatives, that are in SLQ_MPI_PATH or in the
cache. It downloads nothing: `slq-mpi fetch NAME` does that. RANKS sets the number of ranks.
"""

import argparse
import warnings
from pathlib import Path

from slq_mpi.runtime import threads

threads.cap_for_process()

from experiments import compare, condition_estimate, eigenvalues, entries  # noqa: E402
from figures import draw_estimates, draw_methods  # noqa: E402
from published import HEIGHTS, MATRICES, RELATIVES  # noqa: E402
from tables import height_tables, matrix_tables  # noqa: E402

from slq_mpi import AccuracyWarning, load_matrix  # noqa: E402
from slq_mpi.inputs.lookup import find_matrix_file  # noqa: E402
from slq_mpi.runtime.startup import communicator  # noqa: E402

parser = argparse.ArgumentParser(prog="scripts/reproduce-paper", description=__doc__)
parser.add_argument("names", nargs="*", help="only these matrices")
parser.add_argument("--folder", type=Path, default=Path("paper-results"), help="(paper-results)")
parser.add_argument(
    "--no-direct",
    action="store_true",
    help="take Lanczos at 1e-13 as exact; the paper's direct solve of CurlCurl_3 took nine days",
)
options = parser.parse_args()
names = options.names or [*MATRICES, *RELATIVES]
if unknown := set(names) - {*MATRICES, *RELATIVES}:
    parser.error(f"{unknown.pop()} is none of {', '.join([*MATRICES, *RELATIVES])}")
comm = communicator()
present = comm.bcast([name for name in names if find_matrix_file(name)])
if not present:
    parser.error(f"none of {', '.join(names)} is in SLQ_MPI_PATH or the cache")
warnings.simplefilter("ignore", AccuracyWarning)

facts, found, conditions, heights = {}, {}, {}, {}
for name in present:
    matrix = load_matrix(name)
    facts[name] = matrix.n, 100 * entries(matrix) / matrix.n**2, condition_estimate(matrix)
    how = {"direct": not options.no_direct, "insist": name == "mhd1280b"}
    found[name] = compare(matrix, "circle:16", **how)
    if name == "mhd1280b":
        spectrum = eigenvalues(matrix)
        for zeta in HEIGHTS:
            gaps = abs(spectrum[0] + zeta * 1j - spectrum)
            conditions[zeta] = gaps.max() / gaps.min()
            heights[zeta] = compare(matrix, spectrum[0] + zeta * 1j, **how)
    matrix.destroy()

if comm.rank == 0:
    absent = [name for name in MATRICES if name not in present]
    exact = "Lanczos at a tolerance of 1e-13" if options.no_direct else "the direct solver"
    parts = [
        f"# The paper's experiments\n\nThe paper's numbers are in brackets. Ranks: {comm.size}. "
        f"Errors are against {exact}.\n\nNot run: {', '.join(absent) or 'none'}.\n",
        *matrix_tables(facts, found),
        *(height_tables(conditions, heights) if heights else ()),
    ]
    options.folder.mkdir(parents=True, exist_ok=True)
    (options.folder / "tables.md").write_text("\n".join(parts), "utf-8")
    print("\n".join(parts))
    titled = {name + " (small relative)" * (name in RELATIVES): c for name, c in found.items()}
    draw_methods(options.folder / "methods.png", titled)
    draw_estimates(options.folder / "estimates.png", titled)
    if heights:
        by_height = {f"mhd1280b, ζ = {zeta:.0e}": c for zeta, c in heights.items()}
        draw_methods(options.folder / "heights.png", by_height)
