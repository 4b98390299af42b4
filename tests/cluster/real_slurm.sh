#!/bin/bash
# Run the script of `evosearch slurm` under a real SLURM of two nodes. It takes minutes, so pytest
# leaves it out. Needs root, an active environment, and Debian's slurm-wlm, munge and iproute2.
#
#     bash tests/cluster/real_slurm.sh
#
# Each node has a network namespace with no way out, and every process ends with this script.
set -euo pipefail
if (( $$ != 1 )); then
    exec unshare --net --uts --pid --kill-child --mount-proc bash "$0"
fi
work=$(mktemp -d /tmp/slurm.XXXXXX)
chmod 755 "$work"
trap 'status=$?; (( status == 0 )) || tail -n 30 "$work"/*.{log,out}; rm -r "$work"' EXIT
python -c "import sys, pathlib, tests.compute.tiny as t
t.write_tiny_study(pathlib.Path(sys.argv[1]))" "$work"
tests=$PWD
cd "$work"
export SLURM_CONF=$work/slurm.conf EVOSEARCH_CACHE=off

wait_for() {
    for _ in $(seq 3000); do "$@" && return; sleep 0.2; done
    return 1
}
submit() { evosearch slurm study.toml --cpus 1 --set benchmark.seeds=1 "$@" | sbatch --parsable; }
ended() { [[ -z $(squeue -h -j "$1") ]]; }
no_ray() { ! pgrep -f 'raylet|gcs_server|ray::|evosearch.compute' > /dev/null; }
expect() {
    wait_for ended "$1"
    local found
    found=$(scontrol show job "$1" | grep -oE '\b(JobState|Restarts|ExitCode)=\S+' | xargs)
    echo "$3: $found"
    [[ $found == "$2" ]]
    wait_for no_ray
}

start_slurm() {
    hostname n1
    printf '127.0.0.1 localhost\n192.0.2.1 n1\n192.0.2.2 n2\n' > hosts
    mount --bind hosts /etc/hosts
    unshare --net --uts sh -c 'hostname n2; touch n2.up; exec sleep infinity' &
    local second=$! far="nsenter --target $! --net --uts"
    wait_for test -e n2.up
    ip link add near type veth peer name far netns "$second"
    sh -ec 'ip link set lo up; ip address add 192.0.2.1/24 dev near; ip link set near up'
    $far sh -ec 'ip link set lo up; ip address add 192.0.2.2/24 dev far; ip link set far up'
    cat > slurm.conf <<CONF
ClusterName=trial
SlurmctldHost=n1
AuthInfo=socket=$work/munge.socket,cred_expire=10
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=n[1-2] CPUs=2 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES
CONF
    mkdir state spool-n1 spool-n2
    mungekey --create --keyfile="$work/munge.key"
    munged --key-file="$work/munge.key" --socket="$work/munge.socket" \
        --pid-file="$work/munge.pid" --log-file="$work/munge.log" --seed-file="$work/munge.seed"
    slurmctld -D &> slurmctld.log &
    slurmd -D &> n1.log &
    $far slurmd -D &> n2.log &
}

start_slurm
job=$(submit --nodes 2 --out two)
wait_for grep -qs '"event":"generation"' two/journal.jsonl
scancel --batch --signal=USR1 "$job"  # as SLURM does near the time limit
expect "$job" "JobState=COMPLETED Restarts=1 ExitCode=0:0" "Two nodes, requeued by its script"
expect "$(submit --out one)" "JobState=COMPLETED Restarts=0 ExitCode=0:0" "One node"
for nodes in 1 2; do
    job=$(submit --nodes "$nodes" --out two --set seed=1)
    expect "$job" "JobState=FAILED Restarts=0 ExitCode=2:0" "A changed study on $nodes node(s)"
done
PYTHONPATH=$tests python - <<'PYTHON'
from pathlib import Path

from tests.cluster.driving import course, events, front

one, two = Path("one"), Path("two")
print("Notices:", [event["message"] for event in events(two, "notice")])
assert len(events(two, "start")) == 2
assert (front(two), course(two)) == (front(one), course(one))
print(f"Both runs have the same front and the same {len(course(one))} fits.")
PYTHON
cat slurm-1.out
