"""Every setting in a config is either applied or rejected: the `hydra:` block, and the name of the run folder."""

import json
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from support import CASES, inline, summary

import matchbench as mb
from matchbench.harness.config import long_lists
from matchbench.harness.config.overrides import load
from matchbench.harness.config.yaml_files import Catalogue

SMALL = ["instance=path", "instance.p_edge=0.5", "algorithm=sampling", "replications=8", "report=false"]


@pytest.fixture
def experiment(tmp_path):
    """Writes the experiment `mine`, with these keys of its hydra block changed or, if None, left out."""

    def write(**changes):
        content = yaml.safe_load((CASES / "hydra_block.yaml").read_text())
        block = content["hydra"] | {"job": None} | changes
        content["hydra"] = {key: value for key, value in block.items() if value is not None}
        (tmp_path / "conf/experiment").mkdir(parents=True, exist_ok=True)
        (tmp_path / "conf/experiment/mine.yaml").write_text(f"# @package _global_\n{yaml.dump(content)}")
        return Catalogue(tmp_path / "conf")

    return write


@pytest.mark.parametrize(("flags", "mode"), [(["--multirun"], None), ([], "MULTIRUN")])
def test_a_file_s_sweep_runs_in_its_folder(cli, experiment, tmp_path, flags, mode):
    experiment(mode=mode)
    assert cli("run", "experiment=mine", "engine=inline", *flags)[0] == 0
    cells = summary(tmp_path / "my_results")[["algorithm.rounds", "seed"]].values.tolist()
    assert sorted(cells) == [[rounds, seed] for rounds in (1, 2, 4) for seed in (1, 2)]


def test_the_command_line_overrides_a_file_s_sweep_and_folder(experiment):
    jobs = load("run", ["experiment=mine", "seed=9", "out=here"], experiment())
    assert [(job.algorithm["rounds"], job.seed, job.out) for job in jobs] == [(r, 9, "here") for r in (1, 2, 4)]


def test_a_single_run_takes_the_run_s_folder(experiment):
    catalogue = experiment(mode=None, sweeper=None, run={"dir": "one/${seed}"})
    assert [job.out for job in load("run", ["experiment=mine", "seed=3"], catalogue)] == ["one/3"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"job": {"env_set": {"FOO": "bar"}}}, "sets hydra.job.env_set.FOO, which matchbench does not use"),
        ({"job": {"chdir": True}}, "sets hydra.job.chdir"),
        ({"sweep": {"dir": "a", "subdir": "b"}}, "sets hydra.sweep.subdir"),
        ({"launcher": {"_target_": "slurm.Launcher"}}, "sets hydra.launcher.*engine.address"),
        ({"sweeper": {"params": {"sed": "1,2"}}}, "hydra.sweeper.params: unknown key 'sed'"),
        ({"mode": None}, "hydra.sweeper.params: .* is a sweep.*--multirun"),
        ({"sweep": {"dir": "runs/${seed}"}}, "share one folder, but out is runs/1 for one and runs/2"),
    ],
)
def test_the_rest_of_the_block_is_refused(experiment, changes, message):
    with pytest.raises(mb.InputError, match=message):
        load("run", ["experiment=mine"], experiment(**changes))


def test_a_launcher_among_a_file_s_defaults_is_refused(cli, tmp_path):
    (tmp_path / "conf/hydra/launcher").mkdir(parents=True)
    (tmp_path / "conf/hydra/launcher/slurm.yaml").write_text("_target_: slurm.Launcher\n")
    (tmp_path / "conf/experiment").mkdir()
    (tmp_path / "conf/experiment/mine.yaml").write_text("defaults:\n  - override /hydra/launcher: slurm\n")
    code, text = cli("run", "experiment=mine", *SMALL)
    assert code == 2
    assert "sets hydra.launcher" in text


def test_out_may_refer_to_another_key(cli, tmp_path):
    assert cli("run", *SMALL, "seed=5", "out=runs/${seed}-${instance.p_edge}")[0] == 0
    assert [path.name for path in (tmp_path / "runs").iterdir()] == ["5-0.5"]
    for arguments, message in [(["out=runs/${sed}"], "sed"), (["seed=[1,2]", "out=runs/${seed}"], "share one folder")]:
        code, text = cli("run", *SMALL, *arguments)
        assert code == 2
        assert message in text


@pytest.mark.parametrize("url", ["s3://me:hush@bucket/a", "gs://bucket", "hdfs://host:1/a"])
def test_a_url_is_no_folder_for_files_that_are_read_back(cli, tmp_path, url):
    code, text = cli("search", "model=commit", f"out={url}")
    assert code == 2
    assert "is a URL" in text
    assert "hush" not in text
    with pytest.raises(mb.InputError, match="is a URL"):
        mb.plan("path", out=Path(url))
    assert list(tmp_path.iterdir()) == []


def test_the_manifest_has_the_solver_s_version(tmp_path):
    inline("path", "sampling", replications=2, out=tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text())["libraries"]["highspy"] == metadata.version("highspy")


def test_annotated_parameters_without_dataclass_get_a_hint():
    class Mine(mb.CommitAlgorithm):
        patience: int = 3

        def play(self, *_):
            pass

    with pytest.raises(mb.InputError, match=r"Mine annotates patience.*@dataclass"):
        inline("path", {"_target_": Mine, "patience": 2})


@pytest.fixture
def compositions(monkeypatch):
    """The overrides of each config that Hydra composes."""
    seen = []
    compose = Catalogue.compose
    monkeypatch.setattr(Catalogue, "compose", lambda *arguments: seen.append(arguments[-1]) or compose(*arguments))
    return seen


@pytest.mark.parametrize("text", ["[range(0,80)]", "[range(0.5,9,0.1)]", f"[{', '.join(['-1', '2.50', '1e-3'] * 25)}]"])
def test_a_long_list_is_what_hydra_would_make_of_it_but_does_not_go_through_it(text, compositions, monkeypatch):
    arguments = ["instance=gnp", f"instance.n={text}", "instance.density=${instance.n}", "out=a${instance.n}"]
    found = load("run", arguments, Catalogue())
    assert max(map(len, compositions[0])) < 40
    monkeypatch.setattr(long_lists, "_MIN_LENGTH", 10**6)
    assert repr(found) == repr(load("run", arguments, Catalogue()))
    assert len(found[0].instance["density"]) > 70


def test_an_item_of_a_long_list_can_be_referred_to():
    (job,) = load("run", ["instance=gnp", "instance.seed=[range(5,99)]", "seed=${instance.seed.2}"], Catalogue())
    assert job.seed == 7


def test_a_list_of_seeds_is_composed_once_unless_a_key_refers_to_it(compositions):
    jobs = load("run", ["instance=gnp", "seed=[3,4,5]"], Catalogue())
    assert ([job.seed for job in jobs], len(compositions)) == ([3, 4, 5], 1)
    jobs = load("run", ["instance=gnp", "seed=[3,4,5]", "instance.n=${seed}"], Catalogue())
    assert [job.instance["n"] for job in jobs] == [3, 4, 5]
