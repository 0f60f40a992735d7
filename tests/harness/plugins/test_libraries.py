"""The version of an installed library is taken from its distribution."""

import pickle
import sys

import pytest
from support import parts
from user_code import install, mean, notebook, plan_of

import matchbench as mb
from matchbench.harness.plugins import libraries
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.versions import Code


@pytest.fixture(params=["site-packages", "target"])
def site(request, tmp_path, monkeypatch):
    """A folder of installed packages: the usual one, or one as `pip install --target` makes it."""
    folder = tmp_path / request.param
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(libraries, "_first_seen", {})
    yield folder
    restart()


def restart():
    for name in ("sizes", "deeper"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "source",
    [plan_of("import sizes\n  return range(sizes.k())"), plan_of("return range(k())", "from sizes import k")],
    ids=["in a method", "at the top"],
)
def test_a_new_release_makes_new_cells_though_it_has_no_version_attribute(site, tmp_path, source):
    def result():
        restart()
        return mean(notebook(source)["A"], tmp_path / "o"), len(parts(tmp_path / "o"))

    install(site, "sizes", "1.0", "def k(): return 1")
    assert result() == result() == ([1], 1)
    install(site, "sizes", "2.0", "def k(): return 2")
    assert result() == ([2], 2)
    install(site, "sizes", "2.0", "def k(): return 3")
    assert result() == ([3], 3)
    (site / "sizes/__init__.py").write_text("def k(): return 4")
    assert result() == result() == ([4], 4)
    for k in (5, 6):
        install(site, "sizes", "3.0", "from deeper import K\ndef k(): return K", requires="deeper>=1")
        install(site, "deeper", f"{k}.0", f"K = {k}")
        assert result() == ([k], k)


def test_a_loose_file_among_the_installed_packages_counts_by_its_text(tmp_path, site):
    for k in (1, 2):
        (site / "sizes.py").write_text(f"K = {k}")
        restart()
        assert mean(notebook(plan_of("return range(sizes.K)", "import sizes"))["A"], tmp_path / "o") == [k]


def test_the_old_release_in_memory_is_not_stored_as_the_new(site, tmp_path, capsys):
    source = plan_of("return range(sizes.K)", "import sizes")
    install(site, "sizes", "1.0", "K = 1")
    assert mean(notebook(source)["A"], tmp_path / "o") == [1]
    install(site, "sizes", "2.0", "K = 2")
    assert mean(notebook(source)["A"], tmp_path / "o") == [1]
    assert "sizes has changed since it was imported" in capsys.readouterr().err
    restart()
    assert mean(notebook(source)["A"], tmp_path / "o") == [2]


def test_a_worker_with_another_release_refuses_the_algorithm(site):
    install(site, "sizes", "1.0", "K = 1")
    kind = notebook(plan_of("import sizes\n  return range(sizes.K)"))["A"]
    sent = pickle.dumps(Parcel(kind(), Code(kind)))
    install(site, "sizes", "2.0", "K = 2")
    with pytest.raises(mb.InputError, match=r"it uses sizes 1\.0, but a worker has 2\.0"):
        pickle.loads(sent).open()
