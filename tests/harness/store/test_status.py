"""`matchbench status`."""

import json
import os
import shutil
import signal
import socket
import time

import pandas as pd
import pytest
from support import PLUGINS, ROOT, inline, launch, summary, wait_for

import matchbench as mb
from matchbench.harness.statistics.standing import standing_of
from matchbench.harness.store import heartbeat
from matchbench.harness.store.folder import RunFolder

RUN = "run", "instance=complete", "instance.p_edge=0.5", f"algorithm._target_={PLUGINS}:Troubled", "engine=inline"


@pytest.mark.parametrize("ending, state", [(signal.SIGKILL, "killed"), (signal.SIGTERM, "stopped")])
def test_a_run_is_seen_from_another_process_while_it_lasts_and_afterwards(cli, tmp_path, ending, state):
    out = tmp_path / "night"
    keys = "algorithm.trouble=[none,raise]", "replications=100000", f"out={out}"
    driver = launch(*RUN, *keys, env=os.environ | {"PAUSE": "0.01"})
    try:
        wait_for(lambda: (out / heartbeat.FILE).exists() and mb.status(out)["replications"], driver)
        status = mb.status(out)
        printed = cli("status", out)[1]
    finally:
        driver.send_signal(ending)
        driver.communicate()
    assert (status["state"], status["pid"], status["hosts"]) == ("running", driver.pid, {socket.gethostname(): 1})
    assert [status[key] for key in ("cells", "cells_done", "cells_failed")] == [2, 0, 1]
    assert status["seconds_left"] >= 0.01 * (100_000 - status["replications"])
    assert 0 < status["estimates"][0]["ratio_low"] < status["estimates"][0]["ratio"] < 1
    assert all(words in printed for words in ("is running", "time left", "trouble=raise", "no good"))
    after = mb.status(out)
    assert (after["state"], after["workers"], after["seconds_left"]) == (state, 0, None)
    assert after["replications"] == sum(RunFolder(out).hosts.values())


def test_the_status_of_a_finished_run_needs_only_one_file_and_agrees_with_the_summary(cli, tmp_path):
    out = tmp_path / "grid"
    inline({"name": "gnp", "n": 8, "p_edge": 0.5, "seed": list(range(120))}, "ranking", replications=20, out=out)
    rows = summary(out)
    assert pd.DataFrame(mb.status(out, all_rows=True)["estimates"]).ratio.equals(rows.ratio)
    (tmp_path / "bare").mkdir()
    shutil.copy(out / heartbeat.FILE, tmp_path / "bare")
    status = json.loads(cli("status", "bare", "--json")[1])
    assert [status[key] for key in ("state", "cells_done", "replications", "rows")] == ["finished", 120, 2400, 120]
    assert pd.DataFrame(status["estimates"]).ratio_high.equals(rows.ratio_high[:100])


@pytest.mark.parametrize("age, state", [(0, "running"), (60, "silent"), (86_400, "silent")])
def test_a_run_on_another_machine_lives_while_its_beats_come(tmp_path, monkeypatch, age, state):
    inline("path", "ranking", replications=9, out=tmp_path)
    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 0.5)
    beat = json.loads((tmp_path / heartbeat.FILE).read_text())
    beat |= {"state": "running", "updated": time.time() - age, "process": {"host": "far", "pid": 1}}
    (tmp_path / heartbeat.FILE).write_text(json.dumps(beat))
    assert [mb.status(tmp_path)[key] for key in ("state", "host")] == [state, "far"]


@pytest.mark.parametrize("age, state", [(20, "running"), (60, "silent")])
def test_a_live_process_is_no_proof_once_its_beats_have_stopped(tmp_path, age, state):
    inline("path", "ranking", replications=9, out=tmp_path)
    beat = json.loads((tmp_path / heartbeat.FILE).read_text())
    assert beat["process"]["pid"] == os.getpid()
    (tmp_path / heartbeat.FILE).write_text(json.dumps(beat | {"state": "running", "updated": time.time() - age}))
    assert mb.status(tmp_path)["state"] == state


def test_a_violated_expectation_is_shown_wherever_its_row_lies(cli, monkeypatch):
    # Ranking is optimal on a single edge, and not on a path of three.
    grid = "instance=path", "instance.n=[2,4]", "instance.p_edge=1", "algorithm=ranking", "expect.at_least=0.95"
    # Limit the status to one row, so that the second is shown only because it is violated.
    monkeypatch.setattr(standing_of, "__defaults__", (None, 1))
    assert cli("run", *grid, "replications=1000", "engine=inline", "report=false", "out=night")[0] == 1
    assert [row["verdict"] for row in mb.status("night")["estimates"]] == ["consistent", "violated"]
    printed = cli("status", "night")[1]
    assert "has finished, but violates an expectation" in printed
    assert "violated" in printed


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_folder_of_an_earlier_format_has_a_status(version):
    folder = next((ROOT / f"tests/format_{version}").rglob("summary.parquet")).parent
    assert mb.status(folder, all_rows=True)["replications"] > 0


def test_what_is_no_run_folder_is_refused(cli, tmp_path):
    assert cli("status", "nowhere") == (2, "matchbench: error: there is no folder nowhere\n")
    (tmp_path / heartbeat.FILE).write_text("[")
    code, printed = cli("status", tmp_path)
    assert code == 2
    assert "not a run folder" in printed
