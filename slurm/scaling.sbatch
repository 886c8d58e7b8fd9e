#!/usr/bin/env bash
# Time one case on 1, 2, 4, ... ranks, up to the job's, in the default layout and in strips alone.
#
#   slurm/submit --ntasks=64 slurm/scaling.sbatch CASE [options of parpe run]
#SBATCH --job-name=parpe-scaling
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
set -eo pipefail
. "${PARPE_ROOT:=$SLURM_SUBMIT_DIR}/slurm/site.sh"
. "$PARPE_ROOT/slurm/ranks.sh"

study=$results/scaling-$SLURM_JOB_ID
for ((ranks = 1; ranks < 2 * SLURM_NTASKS; ranks *= 2)); do
    count=$((ranks < SLURM_NTASKS ? ranks : SLURM_NTASKS))
    $launcher -n $count python -m parpe.run "$@" --out "$study/$count" --overwrite
    # Code 2 says that the grid has too few rows for so many strips.
    [ $count = 1 ] || $launcher -n $count python -m parpe.run "$@" --out "$study/$count-strips" --overwrite \
        --strips $count || [ $? = 2 ]
done

python - "$study" <<'PYTHON' | tee "$study/table.txt"
import json, pathlib, sys

runs = [json.loads(path.read_text()) for path in pathlib.Path(sys.argv[1]).glob("*/summary.json")]
runs.sort(key=lambda run: (run["ranks"], run["strips"]))
print("ranks  groups  strips  panels  ms a step  speed-up")
for run in runs:
    figures = "{ranks:5}{mode_groups:8}{strips:8}{panels:8}{ms_per_step:11.3g}".format(**run)
    print(figures, f"{runs[0]['ms_per_step'] / run['ms_per_step']:9.2f}")
PYTHON
