"""Resuming, repair, precision and failures, on the inline engine."""

import errno
import fcntl
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
from support import PLUGINS, ROOT, assert_same_results, inline, launch, parts, replications, summary, wait_for

import matchbench as mb
from matchbench.algorithms.kernels.matching.optimum import Optimum
from matchbench.harness.engine.base import Held, Unavailable
from matchbench.harness.store.opening import locked

POOL = {"name": "saidman", "n": 40, "p_edge": 0.4, "weighted": True}
GRID = [{"name": "sampling", "rounds": 2}, "ranking"]
RUN = "run", "instance=complete", "instance.p_edge=0.5", "algorithm=ranking", "engine=inline", "report=false"


@pytest.fixture
def computed(monkeypatch):
    """A list that gets, for each computation of OPT, the number of replications that it covers."""
    counts, optimum = [], Optimum.__call__
    monkeypatch.setattr(Optimum, "__call__", lambda *args: counts.append(args[-1]) or optimum(*args))
    return counts


def test_growing_a_run_computes_only_what_is_missing(tmp_path, computed):
    inline(POOL, GRID, replications=1000, out=tmp_path / "whole")
    assert sum(computed) == 1000, "OPT is shared by the algorithms"
    inline(POOL, GRID[:1], replications=77, out=tmp_path / "grown")
    inline(POOL, GRID[1:], replications=300, out=tmp_path / "grown")
    inline(POOL, GRID, replications=1000, batch_seconds=0.001, out=tmp_path / "grown")
    assert_same_results(tmp_path / "whole", tmp_path / "grown")
    computed.clear()
    inline(POOL, GRID, replications=1200, out=tmp_path / "grown")
    assert sum(computed) == 200


def test_a_finished_run_starts_no_ray(tmp_path, no_ray):
    first = inline(POOL, GRID, replications=100, out=tmp_path)
    pd.testing.assert_frame_equal(inline(POOL, GRID, replications=100, out=tmp_path, engine="ray"), first)


def test_a_smaller_grid_loses_nothing(tmp_path):
    inline(POOL, GRID, replications=100, out=tmp_path)
    assert len(inline(POOL, GRID[:1], replications=50, out=tmp_path)) == 1
    assert summary(tmp_path).current.tolist() == [True, False]
    assert len(replications(tmp_path)) == 200


def test_precision_is_reached_and_does_not_depend_on_interruptions(tmp_path):
    rows = inline(POOL, GRID, precision=0.004, out=tmp_path / "whole")
    assert ((rows.ratio_high - rows.ratio_low) / 2).between(0.003, 0.004).all()
    assert rows.replications.nunique() == 2
    for cap in (700, 1500, None):
        capped = inline(POOL, GRID, precision=0.004, replications=cap, batch_seconds=0.003, out=tmp_path / "stepped")
        assert capped.note.notna().all() == bool(cap)
    assert_same_results(tmp_path / "whole", tmp_path / "stepped")


def test_precision_for_the_optimum_alone():
    row = inline(POOL, "omniscient", precision=0.002).iloc[0]
    assert 0.0015 < 1.96 * row.opt_se / row.opt_mean <= 0.002


@pytest.mark.parametrize("harm", ["truncate", "flip", "copy"])
def test_a_damaged_part_is_named_and_repaired(cli, tmp_path, harm):
    for out, count in (("whole", 200), ("o", 100), ("o", 200)):
        cli(*RUN, f"replications={count}", f"out={out}")
    part = parts(tmp_path / "o")[0]
    data = part.read_bytes()
    if harm == "copy":
        part = part.with_name(part.name.replace("000000", "000009"))
    part.write_bytes(
        {"truncate": data[:-20], "flip": data[:30] + bytes([data[30] ^ 1]) + data[31:], "copy": data}[harm]
    )
    assert f"{part.name} is damaged" in cli("report", "o")[1]
    code, text = cli(*RUN, "replications=200", "out=o")
    assert code == 0
    assert f"{part.name} is damaged" in text
    assert_same_results(tmp_path / "whole", tmp_path / "o")


def test_a_full_disk_is_reported_and_the_next_run_goes_on(cli, tmp_path, monkeypatch):
    cli(*RUN, "replications=200", "out=whole")
    cli(*RUN, "replications=100", "out=o")
    fsync = os.fsync

    def full(descriptor):
        if list(tmp_path.glob("o/replications/.writing-*")):
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        code, text = cli(*RUN, "replications=200", "out=o")
    assert code == 1
    assert "No space left on device" in text
    assert len(replications(tmp_path / "o")) == 100
    assert cli(*RUN, "replications=200", "out=o")[0] == 0
    assert_same_results(tmp_path / "whole", tmp_path / "o")


def test_a_folder_in_use_or_not_ours_is_refused(cli, tmp_path):
    with locked(tmp_path / "busy"):
        assert cli(*RUN, "out=busy")[0] == 2
    (tmp_path / "config.yaml").write_text("mine")
    code, text = cli(*RUN, "out=.")
    assert (code, (tmp_path / "config.yaml").read_text()) == (2, "mine")
    assert "not a run folder" in text


def test_a_newer_format_is_refused(cli, tmp_path):
    (tmp_path / "manifest.json").write_text('{"matchbench": "9", "format_version": 99}')
    code, text = cli("report", ".")
    assert code == 2
    assert "upgrade" in text


@pytest.mark.parametrize(("name", "cells", "rows"), [("format_2", 5, 400), ("format_3", 4, 300), ("format_4", 4, 300)])
def test_a_later_format_still_opens_whole(tmp_path, name, cells, rows):
    folder = shutil.copytree(ROOT / "tests" / name, tmp_path / "old")
    stored = summary(folder)
    mb.report(folder)
    again = pd.read_csv(folder / "report/summary.csv")
    columns = ["cell", "replications", "ratio", "ratio_low", "ratio_high", "opt_se"]
    columns += [name for name in ("alg_over_bound", "misses_low", "repeatable") if name in stored]
    pd.testing.assert_frame_equal(again[columns], stored[columns], check_dtype=False)
    assert (set(stored.replications), len(stored), len(replications(folder))) == ({100}, cells, rows)
    assert again.note.dropna().tolist() == stored.note.dropna().tolist()


@pytest.mark.parametrize(
    ("name", "instance", "keys"),
    [
        ("sampling", {"name": "saidman", "n": 20, "altruists": 1}, {"max_chain": 3, "p_arc": 0.5, "weighted": True}),
        ("lp_rounding", "complete", {"p_edge": 0.5, "patience": 2}),
        ("swor", {"name": "upper_triangular", "n": 9}, {"arrivals": "iid", "weighted": True}),
    ],
)
def test_the_optima_of_format_2_stay(tmp_path, name, instance, keys):
    stored, rows = summary(ROOT / "tests/format_2"), replications(ROOT / "tests/format_2")
    inline(instance, name, replications=100, out=tmp_path, **keys)
    assert (
        replications(tmp_path).opt.tolist()
        == rows.opt[rows.cell == stored.cell[stored.algorithm == name].item()].tolist()
    )


def test_format_1_still_opens_whole_with_corrected_intervals(tmp_path, capsys):
    folder = shutil.copytree(ROOT / "tests" / "format_1", tmp_path / "old")
    stored = summary(folder)
    mb.report(folder)
    again = pd.read_csv(folder / "report/summary.csv")
    columns = ["cell", "replications", "ratio", "opt_se", "queries_mean"]
    pd.testing.assert_frame_equal(again[columns], stored[columns], check_dtype=False)
    # Four plans say little of a fifth, which could lose the heaviest edge in each of its 32 replications.
    assert again.ratio_low[0] < stored.ratio_low[0] - 0.3
    assert again.ratio_low[1] == pytest.approx(stored.ratio_low[1], abs=0.03)
    inline({"name": "corona", "n": 4, "p_edge": 0.5, "weighted": True}, "sampling", replications=100, out=folder)
    assert "1 stored cell is computed again: matchbench's code for them has changed" in capsys.readouterr().err
    assert summary(folder).ratio_low[:2].tolist() == pytest.approx(again.ratio_low.tolist())
    optima = replications(folder).pivot(index="replication", columns="cell", values="opt")
    assert optima.shape == (100, 3)
    assert (optima.nunique(axis=1) == 1).all()


@pytest.mark.parametrize("others", [{}, {".lock": ""}, {"manifest.json": '{"needs": "matchbench", "matchbench": "1"}'}])
@pytest.mark.parametrize("name", ["config.yaml", "exact.parquet", "claims.parquet", "tasks"])
def test_a_user_s_files_are_never_replaced(cli, tmp_path, name, others):
    files = {name: "mine"} | others
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    code, text = cli("exact", "model=commit", "instance=path", "out=.")
    assert code == 2
    assert name in text
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize("content", [None, "", '{"a', "[]", "{}", '{"a": 1}'])
@pytest.mark.parametrize("lost", [["cells.json"], ["manifest.json"], ["cells.json", ".cells-copy.json"]])
def test_damaged_descriptions_lose_no_cell(tmp_path, lost, content):
    first = inline(POOL, GRID, replications=100, out=tmp_path)
    for name in lost:
        if content is None:
            (tmp_path / name).unlink()
        else:
            (tmp_path / name).write_text(content)
    inline("path", "omniscient", replications=5, out=tmp_path)
    columns = ["cell", "algorithm", "ratio", "algorithm.rounds"]
    if len(lost) == 1:
        columns.append("ratio_low")
    pd.testing.assert_frame_equal(summary(tmp_path)[columns][:2], first[columns])


def test_a_seed_that_format_1_could_not_store_does_not_block_its_folder(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "format_1", tmp_path / "old")
    (folder / "cells.json").write_text((folder / "cells.json").read_text().replace('"seed": 0', f'"seed": {10**20}', 1))
    inline("path", "omniscient", replications=5, out=folder)
    assert len(summary(folder)) == 3


@pytest.mark.parametrize(("errors", "expected"), [(2, 0), (99, 1)])
def test_a_read_error_is_no_damage(cli, tmp_path, monkeypatch, errors, expected):
    cli(*RUN, "replications=100", "out=o")
    before, read, left = parts(tmp_path / "o"), Path.read_bytes, iter(range(errors))

    def flaky(path):
        if path.name.startswith("part-") and next(left, None) is not None:
            raise OSError(errno.EIO, "Input/output error")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", flaky)
    code, text = cli(*RUN, "replications=100", "out=o")
    assert (code, "Input/output error" in text, parts(tmp_path / "o")) == (expected, bool(expected), before)


@pytest.mark.parametrize(("errors", "message"), [(2, None), (99, "could not be fetched 4 times")])
def test_an_instance_that_cannot_be_fetched_is_tried_again(cli, tmp_path, monkeypatch, errors, message):
    left = iter(range(errors))

    def flaky(held):
        if next(left, None) is not None:
            raise Unavailable("ObjectLostError")
        return held.value

    monkeypatch.setattr(Held, "get", flaky)
    code, text = cli(*RUN, "replications=100", "out=o")
    assert (code, message in text) == (1, True) if message else summary(tmp_path / "o").replications[0] == 100


def test_an_error_or_a_time_limit_fails_only_its_own_cell(cli, tmp_path):
    troubled = (
        f"algorithm._target_={PLUGINS}:Troubled",
        "algorithm.trouble=[raise,none,hang]",
        "engine.time_limit=1",
    )
    code, text = cli("run", "instance=path", *troubled, "engine=inline", "replications=20", "out=o")
    rows = summary(tmp_path / "o")
    assert code == 1
    assert "ValueError: no good" in text
    assert "plugins.py, line" in rows.error[0]
    assert "time limit" in rows.error[2]
    assert rows.replications.tolist() == [0, 20, 0]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_and_keeps_what_is_done(tmp_path, number):
    process = launch(*RUN, "replications=1e11", f"out={tmp_path}")
    wait_for(lambda: parts(tmp_path), process)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    row = summary(tmp_path).iloc[0]
    assert (row.note, row.replications) == ("unfinished", len(replications(tmp_path)))


def test_a_summary_without_rows_is_the_same_and_resumes(tmp_path, computed, capsys):
    whole = inline(POOL, GRID, replications=70_000, out=tmp_path / "whole").drop(columns="seconds")
    for count in (333, 70_000):
        computed.clear()
        found = inline(POOL, GRID, replications=count, store="summary", out=tmp_path / "o", report=True)
    pd.testing.assert_frame_equal(found.drop(columns="seconds"), whole, check_exact=True)
    assert sum(computed) == 70_000 - 333
    assert not (tmp_path / "o/replications").exists()
    for _ in range(2):
        inline(POOL, GRID, replications=70_000, out=tmp_path / "o")
    assert capsys.readouterr().err.count("computed again for their rows") == 1
    assert_same_results(tmp_path / "whole", tmp_path / "o")


@pytest.mark.parametrize("missing", [["flock"], ["flock", "lockf"]])
def test_a_file_system_without_locks(cli, monkeypatch, missing):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    for name in missing:
        monkeypatch.setattr(fcntl, name, unsupported)
    code, text = cli(*RUN, "replications=10", "out=o")
    assert (code, "has no locks" in text) == (0, len(missing) == 2)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_even_a_compiled_loop(tmp_path, number):
    keys = f"algorithm._target_={PLUGINS}:Endless", f"algorithm.sign={tmp_path / 'sign'}"
    process = launch("run", "instance=path", *keys, "engine=inline", f"out={tmp_path / 'o'}")
    try:
        wait_for((tmp_path / "sign").exists, process)
        process.send_signal(number)
        assert "stopped" in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert (process.returncode, summary(tmp_path / "o").note[0]) == (128 + number, "unfinished")


def test_no_pattern_of_parquet_files_matches_one_that_is_being_written(tmp_path, monkeypatch):
    from matchbench.harness.store import files

    seen = []
    monkeypatch.setattr(files.os, "fsync", lambda _: seen.extend(path.name for path in tmp_path.iterdir()))
    files.write_bytes(tmp_path / "part.parquet", b"half")
    assert len(seen) == 1
    assert not seen[0].endswith(".parquet")
