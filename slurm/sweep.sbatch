#!/usr/bin/env bash
# One setting's values as a job array. Give --array one index for each value, from 0.
#
#   slurm/submit --array=0-2 slurm/sweep.sbatch CASE physics.mean_flow 0 20 40
#SBATCH --job-name=parpe-sweep
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
set -eo pipefail
. "${PARPE_ROOT:=$SLURM_SUBMIT_DIR}/slurm/site.sh"
. "$PARPE_ROOT/slurm/ranks.sh"

values=("${@:3}")
value=${values[${SLURM_ARRAY_TASK_ID:?submit this with --array}]:?--array has more indices than there are values}
$launcher -n "$SLURM_NTASKS" python -m parpe.run "$1" --set "$2=$value" --resume \
    --out "$results/sweep-$SLURM_ARRAY_JOB_ID/$2=${value//\//_}"
