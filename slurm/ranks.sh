# How many ranks a batch script starts: SLURM_NTASKS, set right. Every batch script reads this file.

# Under plain sbatch, --ntasks-per-node reserves the cores, but the script's own --ntasks line still gives the count.
if [ -n "${SLURM_NTASKS_PER_NODE:-}" ] && [ -z "${PARPE_NTASKS_SET:-}" ] &&
    grep -qx -- "#SBATCH --ntasks=$SLURM_NTASKS" "$0"; then
    SLURM_NTASKS=$((SLURM_JOB_NUM_NODES * SLURM_NTASKS_PER_NODE))
    export SLURM_NTASKS SLURM_NPROCS=$SLURM_NTASKS
fi
