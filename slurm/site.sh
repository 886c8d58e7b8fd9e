# Your cluster's settings, all in one place. slurm/submit and every batch script read this file.

# What sbatch needs here.
# export SBATCH_PARTITION=compute
# export SBATCH_ACCOUNT=myproject

# The modules that were loaded for `run/setup --site`.
# module load openmpi petsc python

. "${PARPE_VENV:-$PARPE_ROOT/.venv}/bin/activate"

# How to start ranks; `-n COUNT` is added. Many sites prefer "srun --mpi=pmix".
launcher=${PARPE_LAUNCHER:-mpirun}

# Where results go, on a file system that all nodes see.
results=${PARPE_RESULTS:-$PWD/results}

# Seconds before a job's time limit by which the run must have stopped.
margin=${PARPE_MARGIN:-120}
