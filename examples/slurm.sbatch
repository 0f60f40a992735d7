#!/usr/bin/env bash
# Start Ray on a job's nodes and run matchbench on it. A requeued job goes on where it stopped.
#
#     sbatch --nodes=4 --cpus-per-task=32 examples/slurm.sbatch experiment=kidney replications=1e7
#
# `ray` and `matchbench` must be on the PATH of every node, or in .venv/bin of the folder that you submit from.
# The results go to outputs/slurm-JOB, unless you give out= or set $OUT.
#SBATCH --job-name=matchbench
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

fail() {
    echo "slurm.sbatch: $1" >&2
    exit 1
}

# Under `sbatch --export=NONE` little is set, and srun would pass none of it on.
export SLURM_EXPORT_ENV=ALL
export HOME=${HOME:-~} PATH=$PATH:$PWD/.venv/bin
export PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
for program in ray matchbench; do
    command -v $program >/dev/null || fail "$program is neither on the job's PATH nor in $PWD/.venv/bin"
done

# Only this job knows the token, and Ray is kept from contacting anything but the job's nodes.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=off:
# Ray makes a folder of this name on every node.
scratch=$(mktemp -d /tmp/ray-XXXXXX)
echo '{}' >"$scratch/ray_bootstrap_config.yaml"
# A head that can import grpcio also serves Ray's remote clients, on a fixed port. None is needed, so it is hidden.
mkdir "$scratch/no_grpcio"
echo 'raise ModuleNotFoundError' >"$scratch/no_grpcio/grpc.py"

clean_up() {
    trap '' TERM
    kill $(jobs -p) 2>/dev/null || true
    wait
    # When Slurm ends the job it starts no more steps, and each node's own trap does this.
    srun --overlap --nodes="$SLURM_JOB_NUM_NODES" --immediate=10 rm -rf "$scratch" 2>/dev/null || true
    rm -rf "$scratch"
}
trap clean_up EXIT

address_of() {
    getent ahostsv4 "$(scontrol show node "$1" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')" | awk 'NR == 1 { print $1 }'
}

# Run a part of Ray, which is meant to last as long as the job. If it ends sooner, say so, with what it printed.
# The second argument is the signal that ends it. Ray's orderly shutdown may take longer than Slurm waits.
keep() {
    local name=$1 log=$scratch/$1.log ending=$2
    shift 2
    setsid "$@" >"$log" 2>&1 &
    trap 'kill -"$ending" -- -$! 2>/dev/null; wait 2>/dev/null; exit' TERM
    wait $! || true
    echo "slurm.sbatch: Ray on $name has ended. Its last lines:" >&2
    tail -n 30 "$log" >&2
}

# This runs on the node, since only there is its share of cores known.
join_cluster() {
    local folder=$1 is_head=$2
    shift 2
    [ "$is_head" = yes ] || trap "rm -rf $folder" EXIT
    mkdir -p -m 700 "$folder"
    RAY_TMPDIR=$folder setsid ray start "$@" --num-cpus="${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}" &
    trap 'kill -KILL -- -$! 2>/dev/null; wait' TERM
    wait $!
}

# Other jobs may share the nodes, so none of Ray's fixed ports is used. The head needs one that is known.
head=$(address_of "$SLURMD_NODENAME")
is_taken() { (: </dev/tcp/"$head"/"$1") 2>/dev/null; }
port=$((20000 + SLURM_JOB_ID % 12000))
while is_taken $port; do
    port=$((port + 1))
done
common=(--block --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0)

# The head has no workers, so that only it has the scratch HOME that keeps Ray from asking where it is.
keep head KILL env HOME="$scratch" PYTHONPATH="$scratch/no_grpcio${PYTHONPATH:+:$PYTHONPATH}" \
    ray start --head "${common[@]}" --node-ip-address="$head" --port=$port --include-dashboard=false \
    --temp-dir="$scratch" --num-cpus=0 --object-store-memory=500000000 &
head_keeper=$!
until [ -s "$scratch/ray_current_cluster" ]; do
    kill -0 $head_keeper 2>/dev/null || fail "Ray's head did not start"
    ((SECONDS < 300)) || fail "Ray's head did not start in five minutes: $(tail -n 30 "$scratch/head.log")"
    sleep 0.5
done

for node in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
    is_head=no
    [ "$node" != "$SLURMD_NODENAME" ] || is_head=yes
    keep "$node" TERM srun --nodes=1 --ntasks=1 --nodelist="$node" ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} \
        bash -c "$(declare -f join_cluster)"'; join_cluster "$@"' bash "$scratch" $is_head "${common[@]}" \
        --address="$head:$port" --node-ip-address="$(address_of "$node")" --object-store-memory=500000000 &
done

# Nodes get work as they join. Of two values for a key the later counts, so the user's out= does.
matchbench run out="${OUT:-outputs/slurm-$SLURM_JOB_ID}" "$@" engine.address="$head:$port"
