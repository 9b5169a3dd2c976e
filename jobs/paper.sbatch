#!/usr/bin/env bash
# The paper's six matrices, one array task each. Results go to FOLDER/NAME.json, and further
# arguments to every run. Compute nodes often have no network, so `fetch` the matrices first.
#
#   sbatch --ntasks=16 jobs/paper.sbatch FOLDER [--stop nu ...]
#
#SBATCH --job-name=slq-paper
#SBATCH --output=slq-paper-%A_%a.out
#SBATCH --array=0-5
#SBATCH --time=02:00:00

# shellcheck source=jobs/site.sh
. "${SLQ_MPI_SITE:-jobs/site.sh}" || exit
set -eu
[[ ${1:--} != -* ]] || { echo "usage: sbatch paper.sbatch FOLDER [OPTIONS]" >&2; exit 2; }

matrices=(mhd1280b conf5.4-00l8x8-2000 apache2 VCNT1000000std CurlCurl_3 thermal2)
matrix=${matrices[SLURM_ARRAY_TASK_ID]}

mkdir -p "$1"
exec "${LAUNCH[@]}" ${SLURM_NTASKS:+-n "$SLURM_NTASKS"} python -m slq_mpi \
    --matrix "$matrix" --output "$1/$matrix.json" "${@:2}"
