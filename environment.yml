# All that slq_mpi needs, ready-built and without root. `scripts/setup` uses it. By hand:
#
#   conda env create -f environment.yml && conda activate slq_mpi && pip install .
name: slq_mpi
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.10
  - pip
  - c-compiler # for the fused kernel
  - mpich # left open, the choice of MPI varies from one solve to the next
  - mpi4py
  - petsc=*=real*
  - petsc4py
  - numpy
  - scipy
  - threadpoolctl
  - tqdm
