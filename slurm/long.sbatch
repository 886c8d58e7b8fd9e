#!/usr/bin/env bash
# A run longer than the time limit: it checkpoints in time and requeues itself until it has finished.
#
#   slurm/submit slurm/long.sbatch CASE OUT [options of parpe run]
#SBATCH --job-name=parpe-long
#SBATCH --ntasks=6
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -eo pipefail
. "${PARPE_ROOT:=$SLURM_SUBMIT_DIR}/slurm/site.sh"
. "$PARPE_ROOT/slurm/ranks.sh"

# squeue gives the time left as [[days-]hours:]minutes:seconds, or a word if there is no limit.
left=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %L |
    awk -F'[-:]' 'NF > 1 { print $NF + 60 * $(NF-1) + (NF > 2) * 3600 * $(NF-2) + (NF > 3) * 86400 * $1; exit }')
limit=()
[ -z "$left" ] || limit=(--max-wall $((left > 2 * margin ? left - margin : left / 2 + 1)))

# scancel and preemption send TERM. The ranks then checkpoint, but it is not for this script to requeue the job.
cancelled=
trap cancelled=yes TERM
code=0
$launcher -n "$SLURM_NTASKS" python -m parpe.run "${1:?name the case}" --out "${2:?name the folder}" \
    --resume "${limit[@]}" "${@:3}" || code=$?
if [ $code = 75 ] && [ -z "$cancelled" ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $code
