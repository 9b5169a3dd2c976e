#!/usr/bin/env bash
# S(q, ω) of a Heisenberg ring of SITES spins, at every q, in ring-SITES.json.
# If the time runs out, the same command goes on from the last save.
#
#   sbatch --ntasks=64 jobs/structure_factor.sbatch 32
#
#SBATCH --job-name=slq-ring
#SBATCH --output=slq-ring-%j.out
#SBATCH --time=04:00:00

# shellcheck source=jobs/site.sh
. "${SLQ_MPI_SITE:-jobs/site.sh}" || exit
name=ring-${1:?usage: sbatch structure_factor.sbatch SITES}

options=(--matrix "xxz:sites=$1" --operator sz:q=all --shifts "line:0,4,401,0.05" --tol 1e-6)
options+=(--save "$name.npz" --output "$name.json")
[[ ! -e $name.npz ]] || options+=(--resume "$name.npz")
exec "${LAUNCH[@]}" ${SLURM_NTASKS:+-n "$SLURM_NTASKS"} python -m slq_mpi \
    response "${options[@]}" "${@:2}"
