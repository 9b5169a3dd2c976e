#!/usr/bin/env bash
# A run that is longer than the queue allows. Five minutes before its limit it saves to NAME.npz
# and requeues itself; the next turn resumes. NAME.json holds the results so far.
#
#   sbatch --ntasks=64 jobs/long.sbatch NAME --matrix heisenberg:sites=32 --vector random:0 ...
#
# If the job is cancelled or fails, the same command goes on from the last save.
#
#SBATCH --job-name=slq-long
#SBATCH --output=slq-long-%j.out
#SBATCH --open-mode=append
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue

# shellcheck source=jobs/site.sh
. "${SLQ_MPI_SITE:-jobs/site.sh}" || exit
set -eu
[[ ${1:--} != -* ]] || { echo "usage: sbatch long.sbatch NAME [COMMAND] OPTIONS" >&2; exit 2; }

most_restarts=50
saved=$1.npz result=$1.json
shift
options=()
[[ ${1:--} == -* ]] || { options=("$1"); shift; } # a command, such as dos, must come first
options+=(--save "$saved" --output "$result")
turn=begins
[[ ! -e $saved ]] || { turn=resumes; options+=(--resume "$saved"); }
echo "turn $((${SLURM_RESTART_COUNT:=0} + 1)) $turn, $(date)"

version_of_result() { cksum "$result" 2>/dev/null || true; }
earlier=$(version_of_result)

# SLURM warns only this shell (B:), which cannot act on a signal while a command is in front.
"${LAUNCH[@]}" ${SLURM_NTASKS:+-n "$SLURM_NTASKS"} python -m slq_mpi "${options[@]}" "$@" &
launcher=$! warned=false
trap 'warned=true; kill -USR1 "$launcher" 2>/dev/null || true' USR1
trap 'warned=false' TERM # cancelled, or pre-empted: the ranks save, and SLURM decides what follows
until
    wait "$launcher" && code=0 || code=$?
    ! kill -0 "$launcher" 2>/dev/null # a signal ends `wait` early
do :; done

# Launchers garble exit codes when they clear up, so ask the result.
if $warned && [[ $(version_of_result) != "$earlier" ]] &&
    grep -q '"status": "interrupted"' "$result"; then
    ((SLURM_RESTART_COUNT < most_restarts)) || { echo "no more turns" >&2; exit 4; }
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
