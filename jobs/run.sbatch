#!/usr/bin/env bash
# One run on many nodes. The arguments are those of `python -m slq_mpi`.
#
#   sbatch --ntasks=256 jobs/run.sbatch --matrix CurlCurl_3 --output green.json
#
#SBATCH --job-name=slq-run
#SBATCH --output=slq-run-%j.out
#SBATCH --ntasks=64
#SBATCH --time=01:00:00

# shellcheck source=jobs/site.sh
. "${SLQ_MPI_SITE:-jobs/site.sh}" || exit

exec "${LAUNCH[@]}" -n "$SLURM_NTASKS" python -m slq_mpi "$@"
