import sys

import pytest
from support import ROOT

from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.cli import main
from matchbench.harness.engine import rehearsal


@pytest.fixture(scope="session", autouse=True)
def rivals_cache(tmp_path_factory):
    """No test reads or writes the cache in the home folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MATCHBENCH_CACHE", str(tmp_path_factory.mktemp("rivals")))
        yield


@pytest.fixture(autouse=True)
def only_built_in_models():
    """A model that one test registers must not lend its keys to the next."""
    before = dict(MODELS)
    yield
    MODELS.clear()
    MODELS.update(before)


@pytest.fixture(autouse=True)
def no_rehearsal(monkeypatch):
    """The tests leave no core spare to compile on."""
    monkeypatch.setattr(rehearsal, "MAX_PROCESSES", 0)


@pytest.fixture
def data():
    """The public pools and networks, which are not part of the repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public input files are not here")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command in this process, from an empty folder. Returns the exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def no_ray(monkeypatch):
    """Any attempt to import Ray fails."""
    monkeypatch.setitem(sys.modules, "matchbench.harness.engine.ray_engine", None)
