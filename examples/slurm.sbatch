#!/usr/bin/env bash
# Start Ray on a job's nodes and run matchbench on it. A requeued job goes on where it stopped.
#
#     sbatch --nodes=4 --cpus-per-task=32 examples/slurm.sbatch experiment=kidney replications=1e7
#
# `ray` and `matchbench` must be on the PATH of every node. The results go to outputs/slurm-JOB, or to $OUT.
#SBATCH --job-name=matchbench
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

out=${OUT:-outputs/slurm-$SLURM_JOB_ID}
port=$((20000 + SLURM_JOB_ID % 10000))
scratch=$(mktemp -d /tmp/ray-XXXXXX)

# Only this job knows the token, and Ray is kept from contacting anything but the job's nodes.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=off:
export PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
echo '{}' >"$scratch/ray_bootstrap_config.yaml"

address_of() {
    getent ahostsv4 "$(scontrol show node "$1" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')" | awk 'NR == 1 { print $1 }'
}

start_ray() {
    local node=$1
    shift
    # The node's own share of cores is known only there.
    srun --nodes=1 --ntasks=1 --nodelist="$node" ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} \
        bash -c 'exec "$@" --num-cpus="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}"' bash "$@" \
        --block --node-ip-address="$(address_of "$node")" --object-store-memory=500000000 >/dev/null &
}

trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT
head=$(address_of "$SLURMD_NODENAME")
start_ray "$SLURMD_NODENAME" env HOME="$scratch" ray start --head --port="$port" --include-dashboard=false --temp-dir="$scratch"
for _ in $(seq 240); do
    compgen -G "$scratch/session_latest/sockets/raylet*" >/dev/null && break
    sleep 0.5
done
for node in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
    [ "$node" = "$SLURMD_NODENAME" ] || start_ray "$node" ray start --address="$head:$port"
done

# Nodes get work as they join.
matchbench run "$@" engine.address="$head:$port" out="$out"
