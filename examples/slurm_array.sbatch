#!/usr/bin/env bash
# Run one shard of a matchbench run in each task of a job array. The tasks need no network between them.
#
#     sbatch --array=0-99 --cpus-per-task=8 examples/slurm_array.sbatch experiment=kidney replications=1e8 out=night
#     matchbench merge whole 'night/*'
#
# Each task has a folder of its own within out, which is outputs/slurm-JOB unless you give it. A task that is requeued,
# or submitted again with the same out, goes on where it stopped. To submit only some again, say how many there are:
#
#     SHARDS=100 sbatch --array=3,17 ...
#
# `matchbench` must be on the PATH of every node, or in .venv/bin of the folder that you submit from.
#SBATCH --job-name=matchbench
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

fail() {
    echo "slurm_array.sbatch: $1" >&2
    exit 1
}

# Under `sbatch --export=NONE` little is set.
export HOME=${HOME:-~} PATH=$PATH:$PWD/.venv/bin
command -v matchbench >/dev/null || fail "matchbench is neither on the job's PATH nor in $PWD/.venv/bin"
[ -n "${SLURM_ARRAY_TASK_ID:-}" ] || fail "this is for a job array; submit it with, for example, --array=0-9"

if [ -z "${SHARDS:-}" ]; then
    SHARDS=$SLURM_ARRAY_TASK_COUNT
    ((SLURM_ARRAY_TASK_MAX == SHARDS - 1)) || fail "number the tasks from 0 with no gaps, or set SHARDS to their number"
fi

out=outputs/slurm-$SLURM_ARRAY_JOB_ID
keys=()
for word in "$@"; do
    case $word in
    out=*) out=${word#out=} ;;
    *) keys+=("$word") ;;
    esac
done
# The options of a store's URL stay at its end.
parent=${out%%\?*}
options=${out#"$parent"}

# Slurm may not confine a task to its cores, so the private Ray is told how many it has.
exec matchbench run engine.workers="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" report=false ${keys[@]+"${keys[@]}"} \
    shard="$SLURM_ARRAY_TASK_ID/$SHARDS" out="${parent%/}/shard-$SLURM_ARRAY_TASK_ID-of-$SHARDS$options"
