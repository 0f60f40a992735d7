"""Run folders on a real S3 server."""

import json
import os
import subprocess
import time

import pytest
from s3_server import Server
from support import COMMAND, PLUGINS, assert_same_results, command, launch, wait_for

import matchbench as mb

pytestmark = pytest.mark.s3
GRAPHS = "instance=gnp", "instance.n=8", "instance.p_edge=0.5", "instance.seed=[1,2,3]"
RUN = "run", *GRAPHS, f"algorithm._target_={PLUGINS}:Troubled", "replications=1500", "engine=inline", "report=false"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    started = Server(tmp_path / "minio")
    for name, value in started.environment.items():
        monkeypatch.setenv(name, value)
    yield started
    started.kill()


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    out = tmp_path_factory.mktemp("uninterrupted")
    assert command(*RUN, f"out={out}").returncode == 0
    return out


def slowly(*keys, pause=0.004):
    return launch(*RUN, *keys, env=os.environ | {"PAUSE": str(pause)})


def wait_for_parts(server, count, driver):
    wait_for(lambda: server.count("lab/night/replications") >= count, driver, seconds=120)


def state():
    return json.loads(command("status", "s3://lab/night", "--json").stdout)["state"]


def on_a_new_machine(folder, pause):
    """Start the run with nothing in its own folders, and where it sees no other process."""
    folder.mkdir()
    own = {name: str(folder) for name in ("HOME", "TMPDIR", "MATCHBENCH_CACHE")} | {"PAUSE": str(pause)}
    arguments = ["unshare", "--pid", "--mount-proc", "--kill-child", *COMMAND, *RUN, "out=s3://lab/night"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(arguments, cwd=folder, env=os.environ | own, **pipes)


def test_a_run_that_is_killed_three_times_equals_an_uninterrupted_one(server, uninterrupted, tmp_path):
    for number in range(3):
        before = server.count("lab/night/replications")
        driver = on_a_new_machine(tmp_path / f"machine{number}", pause=0.01)
        wait_for_parts(server, before + 2, driver)
        driver.kill()
        driver.communicate()
    wait_for(lambda: state() == "silent", seconds=60)
    stored = {path.name for path in server.download("lab/night", tmp_path / "before").glob("replications/*")}
    last = on_a_new_machine(tmp_path / "last", pause=0)
    assert last.wait(120) == 0, last.stderr.read()
    after = server.download("lab/night", tmp_path / "after")
    assert_same_results(uninterrupted, after)
    assert stored < {path.name for path in after.glob("replications/*")}
    assert state() == "finished"


def test_a_second_writer_is_refused_and_an_outage_loses_nothing(server, uninterrupted, tmp_path):
    driver = slowly("out=s3://lab/night")
    wait_for_parts(server, 1, driver)
    second = on_a_new_machine(tmp_path / "other", pause=0)
    assert second.wait(60) == 2
    assert "in use by another run" in second.stderr.read()
    assert state() == "running"
    server.kill()
    time.sleep(12)
    server.start()
    said = driver.communicate(timeout=180)[1]
    assert driver.returncode == 0, said
    assert "Trying again" in said
    assert_same_results(uninterrupted, server.download("lab/night", tmp_path / "after"))


@pytest.mark.parametrize("trouble", ["freeze", "kill"])
def test_a_run_that_is_stopped_during_an_outage_ends_and_says_what_is_lost(server, trouble):
    driver = slowly("out=s3://lab/night", pause=0.02)
    wait_for_parts(server, 1, driver)
    getattr(server, trouble)()
    time.sleep(5)
    driver.terminate()
    said = driver.communicate(timeout=30)[1]
    assert driver.returncode == 143, said
    assert "will be computed again" in said
    assert "Traceback" not in said


def test_a_run_whose_store_hangs_says_so_and_ends_by_itself(server):
    driver = slowly("out=s3://lab/night", "engine.wait=3", pause=0.02)
    wait_for_parts(server, 1, driver)
    server.freeze()
    try:
        said = driver.communicate(timeout=180)[1]
    finally:
        driver.kill()
    assert driver.returncode == 1, said
    assert "Trying again" in said
    assert "run the same command" in said


def test_shards_are_merged_in_the_store_and_no_key_is_written(server, uninterrupted, tmp_path, monkeypatch):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_ENDPOINT_URL"):
        monkeypatch.delenv(name)

    def url(path, secret=server.secret):
        return f"s3://{server.key}:{secret}@lab/{path}?endpoint_override={server.address}&scheme=http"

    commands = [(*RUN, f"shard={number}/2", f"out={url(f'shards/{number}')}") for number in range(2)]
    commands += [("merge", url("whole"), url("shards/*")), ("report", url("whole")), ("status", url("whole"))]
    done = [command(*words) for words in commands]
    assert [one.returncode for one in done] == [0] * 5, done
    done.append(command(*RUN, f"out={url('x', server.secret + 'wrong')}"))
    assert done[-1].returncode == 2
    assert "Traceback" not in done[-1].stderr
    assert mb.status(url("whole"))["replications"] == 4500
    bucket = server.download("lab", tmp_path / "bucket")
    assert_same_results(uninterrupted, bucket / "whole")
    assert "Troubled" in (bucket / "whole/report.html").read_text()
    written = [path.read_bytes() for path in bucket.rglob("*") if path.is_file()]
    written += [(one.stdout + one.stderr).encode() for one in done]
    assert not [text for text in written if server.key.encode() in text or server.secret.encode() in text]
