"""The examples' sbatch scripts on a real Slurm."""

import json
import sys
from pathlib import Path

import psutil
import pytest
from slurm_cluster import slurm_cluster
from support import PLUGINS, ROOT, assert_same_results, command, wait_for

from matchbench.harness.store.folder import RunFolder

pytestmark = pytest.mark.slurm
RUN = "instance=complete", "instance.p_edge=0.5", f"algorithm._target_={PLUGINS}:Troubled", "replications=6000"
GRPCIO = ROOT / "build" / "grpcio"
"""With grpcio, a head also serves Ray's clients, on a fixed port. `make test-slurm` puts it here."""


def install_programs(work, before_ray="", with_grpcio=False):
    """A .venv whose programs need nothing from the job's environment. Each start of Ray leaves a line in starts.txt."""
    assert GRPCIO.is_dir(), "run this through make test-slurm"
    (work / ".venv/bin").mkdir(parents=True, exist_ok=True)
    note = f'echo "$(hostname) $HOME ${{RAY_AUTH_TOKEN:-no-token}} $*" >>{work}/starts.txt\n{before_ray}'
    search_path = f"PYTHONPATH=${{PYTHONPATH:+$PYTHONPATH:}}{GRPCIO}" if with_grpcio else ""
    for name, first in (("ray", note), ("matchbench", "")):
        script = work / ".venv/bin" / name
        real = Path(sys.executable).parent / name
        script.write_text(f'#!/bin/sh\n{first}\nPAUSE=0.01 {search_path} exec {real} "$@"\n')
        script.chmod(0o755)


@pytest.fixture(scope="module")
def inline_run(tmp_path_factory):
    out = tmp_path_factory.mktemp("inline")
    assert command("run", *RUN, "engine=inline", f"out={out}").returncode == 0
    return out


@pytest.fixture
def slurm(tmp_path):
    install_programs(tmp_path)
    with slurm_cluster(tmp_path) as cluster:
        yield cluster


def hosts_of(out):
    return {host.split()[0] for host in RunFolder(out).hosts}


def client_servers(work):
    """The processes that serve Ray's remote clients, for the jobs that were submitted from a folder."""
    processes = [process.info for process in psutil.process_iter(["cmdline", "cwd"])]
    return [x for x in processes if x["cwd"] == str(work) and "ray.util.client.server" in (x["cmdline"] or [])]


def test_a_job_runs_on_two_nodes_and_resumes_when_it_is_requeued(slurm, inline_run):
    job = slurm.submit(*RUN)
    out = slurm.work / f"outputs/slurm-{job}"
    wait_for(lambda: len(hosts_of(out)) == 2 or slurm.state(job) == "FAILED", seconds=120)
    slurm.ask("scontrol", "requeue", job)
    wait_for(lambda: slurm.state(job) == "PENDING", seconds=60)
    stored = sum(RunFolder(out).hosts.values())
    assert slurm.ray_folders() == []
    # Slurm holds a requeued job back for two minutes, unless told otherwise. An immediate start would be refused.
    slurm.ask("scontrol", "update", f"jobid={job}", "StartTime=now+3")
    state, printed = slurm.end_of(job)
    assert state == "COMPLETED", printed
    assert 0 < stored < sum(json.loads((out / "manifest.json").read_text())["hosts"].values()) == 6000
    assert hosts_of(out) == {"node2", "node3"}
    assert_same_results(inline_run, out)


def test_two_jobs_share_the_nodes_and_one_exports_nothing(slurm, inline_run):
    install_programs(slurm.work, with_grpcio=True)
    jobs = {
        "all": slurm.submit(*RUN, "out=all", options=["--cpus-per-task=1"]),
        "none": slurm.submit(*RUN, "out=none", options=["--cpus-per-task=1", "--export=NONE"]),
    }
    wait_for(lambda: all(len(hosts_of(slurm.work / out)) == 2 for out in jobs), seconds=180)
    assert [slurm.state(job) for job in jobs.values()] == ["RUNNING", "RUNNING"]
    assert client_servers(slurm.work) == []
    assert {path.parent.name for path in slurm.ray_folders()} == {"tmp-2", "tmp-3"}
    for out, job in jobs.items():
        state, printed = slurm.end_of(job)
        assert state == "COMPLETED", printed
        assert "has ended" not in printed
        assert_same_results(inline_run, slurm.work / out)
    starts = [line.split() for line in (slurm.work / "starts.txt").read_text().splitlines()]
    tokens = [token for _, _, token, *_ in starts]
    assert sorted(map(tokens.count, set(tokens) - {"no-token"})) == [3, 3]
    for _, home, _, *arguments in starts:
        assert "--num-cpus=0" in arguments or home == str(Path.home())
    assert slurm.ray_folders() == []


def test_a_node_or_a_head_that_fails_is_named_with_what_it_printed(slurm):
    install_programs(slurm.work, '[ "$(hostname)" != node3 ] || { echo "no room here"; exit 1; }')
    state, printed = slurm.end_of(slurm.submit(*RUN, "replications=500"))
    assert state == "COMPLETED"
    assert "Ray on node3 has ended" in printed
    assert "no room here" in printed
    install_programs(slurm.work, 'echo "no port today"; exit 1')
    state, printed = slurm.end_of(slurm.submit(*RUN))
    assert state == "FAILED"
    assert "head did not start" in printed
    assert "no port today" in printed
    assert slurm.ray_folders() == []


def test_an_array_needs_no_network_between_nodes_and_merges_into_the_unsplit_run(slurm, inline_run):
    assert slurm.nodes_reach_each_other()
    slurm.part_the_nodes()
    assert not slurm.nodes_reach_each_other()
    job = slurm.submit_array("0-3", *RUN, "out=night", options=["--cpus-per-task=1"])
    shards = [slurm.work / f"night/shard-{number}-of-4" for number in range(4)]
    wait_for(lambda: hosts_of(shards[2]), seconds=180)
    slurm.ask("scancel", f"{job}_2")
    for number in (0, 1, 3):
        state, printed = slurm.end_of(f"{job}_{number}")
        assert state == "COMPLETED", printed
    assert set().union(*map(hosts_of, shards)) == {"node2", "node3"}
    merged = command("merge", "whole", *shards, cwd=slurm.work)
    assert "lacks replications" in merged.stderr

    state, printed = slurm.end_of(slurm.submit_array("2", *RUN, "out=night") + "_2")
    assert state == "FAILED"
    assert "set SHARDS" in printed
    again = slurm.submit_array("2", *RUN, "out=night", options=["--export=ALL,SHARDS=4"])
    assert slurm.end_of(f"{again}_2")[0] == "COMPLETED"
    merged = command("merge", "whole", "night/*", cwd=slurm.work)
    assert merged.returncode == 0
    assert "gap" not in merged.stderr
    assert_same_results(inline_run, slurm.work / "whole")
