#!/usr/bin/env bash
# The paper's experiment with one mode a rank, and its report.
#
#   slurm/submit slurm/paper.sbatch [options of parpe run]
#SBATCH --job-name=parpe-paper
#SBATCH --ntasks=6
#SBATCH --time=00:15:00
set -eo pipefail
. "${PARPE_ROOT:=$SLURM_SUBMIT_DIR}/slurm/site.sh"
. "$PARPE_ROOT/slurm/ranks.sh"

out=$results/paper-$SLURM_JOB_ID
$launcher -n "$SLURM_NTASKS" python -m parpe.run paper --out "$out" --resume "$@"
parpe report "$out"
