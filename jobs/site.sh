# shellcheck shell=bash disable=SC1091,SC2034
# All that differs from one cluster to the next. Edit it, and on the login node run
#
#   . jobs/site.sh
#
# before `fetch` or `sbatch`. Each job reads it again.

SLQ_MPI_SITE=${SLQ_MPI_SITE:-$(realpath "${BASH_SOURCE[0]}")}
export SLQ_MPI_SITE

# The queue. Options on sbatch's command line override these.
# export SBATCH_ACCOUNT=my-project
# export SBATCH_PARTITION=compute

# The software.
# module load gcc openmpi petsc python
. "$(dirname "${BASH_SOURCE[0]}")/../.venv/bin/activate"

# Where `fetch` puts matrices. The compute nodes must see this folder.
# export SLQ_MPI_CACHE=/scratch/$USER/slq_mpi

# What starts the ranks, when given `-n RANKS PROGRAM`. `srun --mpi=list` shows the choices:
# Open MPI takes pmix, MPICH and Intel MPI take pmi2. LAUNCH=(mpiexec) works too.
LAUNCH=(srun --mpi=pmix --kill-on-bad-exit=1)

# Under srun, Intel MPI must also be told where SLURM's PMI library is. Without that, each task
# runs as rank 0 of 1. Leave it unset with LAUNCH=(mpiexec).
# export I_MPI_PMI_LIBRARY=/usr/lib64/libpmi2.so
