"""Folders on one of Arrow's file systems, which here is the local one made to fail."""

import json
import threading
import time
from pathlib import PurePosixPath

import pytest
from pyarrow import fs
from support import assert_same_results, inline

import matchbench as mb
from matchbench.harness.store import leases, remote
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.remote import Remote

GNP = {"name": "gnp", "n": 10, "p_edge": 0.5, "seed": [1, 2]}


class Store:
    """A file system whose methods raise `OSError` whenever `fails(method name, path)` is true."""

    def __init__(self, folder):
        self._inner = fs.SubTreeFileSystem(str(folder), fs.LocalFileSystem())
        self.fails = lambda name, path: False

    def __getattr__(self, name):
        def method(path, **options):
            if self.fails(name, str(path)):
                raise OSError("the store is down")
            return getattr(self._inner, name)(path, **options)

        return method

    def at(self, url, patience=5.0):
        return Remote(PurePosixPath(url.removeprefix("far://")), url, self, patience)


@pytest.fixture
def store(tmp_path, monkeypatch):
    made = Store(tmp_path)
    monkeypatch.setattr(remote, "_opened", made.at)
    monkeypatch.setattr(remote, "_FIRST_PAUSE", 0.01)
    return made


@pytest.fixture
def far_writers(monkeypatch):
    """Every writer seems to be on another machine, and a lease is short."""
    monkeypatch.setattr(leases, "is_running", lambda holder: None)
    for name, seconds in {"RENEWAL_SECONDS": 0.05, "LEASE_SECONDS": 1.0, "_POLL_SECONDS": 0.02}.items():
        monkeypatch.setattr(leases, name, seconds)


def test_writes_that_fail_for_a_while_lose_nothing(store, tmp_path, capsys):
    failures = iter([True] * 4)
    store.fails = lambda name, path: name == "open_output_stream" and "part-" in path and next(failures, False)
    inline(GNP, "sampling", replications=500, out="far://night")
    inline(GNP, "sampling", replications=500, out=tmp_path / "near")
    assert "the store is down. Trying again" in capsys.readouterr().err
    assert_same_results(tmp_path / "near", tmp_path / "night")
    assert mb.status("far://night")["state"] == "finished"
    assert mb.report("far://night") == "far://night/report.html"


def test_a_store_that_stays_down_stops_the_run_and_the_same_command_goes_on(cli, store, tmp_path):
    run = "run", "instance=gnp", "instance.p_edge=0.5", "algorithm=ranking", "replications=300", "report=false"
    store.fails = lambda name, path: name == "open_output_stream" and "replications/" in path
    code, printed = cli(*run, "engine.wait=0.2", "out=far://night")
    assert code == 1, printed
    assert "run the same command to go on" in printed
    assert json.loads(cli("status", "far://night", "--json")[1])["replications"] == 0
    store.fails = lambda name, path: False
    assert cli(*run, "out=far://night")[0] == cli(*run, "out=near")[0] == 0
    assert_same_results(tmp_path / "near", tmp_path / "night")


def test_of_writers_that_come_at_once_one_gets_the_folder(store, far_writers):
    outcomes = []
    start = threading.Barrier(6)
    all_told = threading.Barrier(6, timeout=30)

    def write():
        start.wait()
        try:
            with leases.leased(store.at("far://night"), print):
                outcomes.append("held")
                all_told.wait()
        except mb.InputError as error:
            outcomes.append("refused" if "in use" in str(error) else str(error))
            all_told.wait()

    threads = [threading.Thread(target=write) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(outcomes) == ["held", *["refused"] * 5]


def test_a_writer_that_was_cut_off_and_replaced_writes_no_more(store, far_writers, tmp_path):
    with leases.leased(store.at("far://night"), print) as first:
        (first / "a").write(b"first")
        store.fails = lambda name, path: True
        with leases.leased(Store(tmp_path).at("far://night"), print) as second:
            (second / "a").write(b"second")
        store.fails = lambda name, path: False
        with pytest.raises(StorageError, match="another run has taken over"):
            (first / "a").write(b"first again")
    assert (tmp_path / "night/a").read_bytes() == b"second"


def test_a_writer_that_was_cut_off_but_not_replaced_goes_on(store, far_writers, tmp_path):
    with leases.leased(store.at("far://night"), print) as folder:
        store.fails = lambda name, path: True
        time.sleep(1.2 * leases.LEASE_SECONDS)
        store.fails = lambda name, path: False
        (folder / "a").write(b"still mine")
    assert (tmp_path / "night/a").read_bytes() == b"still mine"
