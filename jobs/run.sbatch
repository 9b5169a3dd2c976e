#!/usr/bin/env bash
# One run on many nodes. The arguments are those of `python -m slq_mpi`.
#
#   sbatch --ntasks=256 jobs/run.sbatch --matrix CurlCurl_3 --output green.json
#
# No script here sets --ntasks, since that would override sbatch's -N and --ntasks-per-node.
#
#SBATCH --job-name=slq-run
#SBATCH --output=slq-run-%j.out
#SBATCH --time=01:00:00

# shellcheck source=jobs/site.sh
. "${SLQ_MPI_SITE:-jobs/site.sh}" || exit

exec "${LAUNCH[@]}" ${SLURM_NTASKS:+-n "$SLURM_NTASKS"} python -m slq_mpi "$@"
