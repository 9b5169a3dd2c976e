#!/usr/bin/env bash
# Strong scaling: the same steps on 1, 2, 4, ... ranks, up to the whole allocation. Results go to
# FOLDER/RANKS.json, and a table to the log. Further arguments name the problem.
#
#   sbatch --ntasks=256 jobs/scaling.sbatch FOLDER --matrix heisenberg:sites=26 --vector random:0
#
# STEPS (200) and FEWEST_RANKS (1) may be set in sbatch's environment.
#
#SBATCH --job-name=slq-scaling
#SBATCH --output=slq-scaling-%j.out
#SBATCH --exclusive
#SBATCH --time=01:00:00

# shellcheck source=jobs/site.sh
. "${SLQ_MPI_SITE:-jobs/site.sh}" || exit
set -eu
[[ ${1:--} != -* ]] || { echo "usage: sbatch scaling.sbatch FOLDER OPTIONS" >&2; exit 2; }
[[ ${FEWEST_RANKS:=1} =~ ^[1-9][0-9]*$ ]] || { echo "FEWEST_RANKS must be a count" >&2; exit 2; }

# With -N alone SLURM names no number of tasks, so count those that the launcher starts.
most=${SLURM_NTASKS:-$("${LAUNCH[@]}" echo | wc -l)}
counts=()
for ((ranks = FEWEST_RANKS; ranks < most; ranks *= 2)); do counts+=("$ranks"); done

mkdir -p "$1"
results=()
for ranks in "${counts[@]}" "$most"; do
    result=$1/$ranks.json
    rm -f "$result"
    # A run to the step limit counts as not converged, so it is the file that shows success.
    "${LAUNCH[@]}" -n "$ranks" python -m slq_mpi --tol 0 --max-iterations "${STEPS:-200}" \
        --output "$result" "${@:2}" >"$1/$ranks.log" 2>&1 || true
    [[ -f $result ]] || { cat "$1/$ranks.log" >&2; exit 1; }
    results+=("$result")
done

python - "${results[@]}" <<'PYTHON'
import json, pathlib, sys

runs = [json.loads(pathlib.Path(name).read_text()) for name in sys.argv[1:]]
steps = [run["seconds"]["solve"] / run["iterations"] for run in runs]
print("ranks   load, s   step, ms   speed-up   efficiency")
for run, step in zip(runs, steps):
    gain, ranks = steps[0] / step, run["ranks"]
    load, efficiency = run["seconds"]["load"], gain * runs[0]["ranks"] / ranks
    print(f"{ranks:5} {load:9.2f} {1e3 * step:10.3f} {gain:10.2f} {efficiency:12.0%}")
PYTHON
