"""What a config says is done, or refused: Hydra's own block, and the name of the run folder."""

import json
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from support import CASES, inline, summary

import matchbench as mb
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
    assert (code, "sets hydra.launcher" in text) == (2, True)


def test_out_may_refer_to_another_key(cli, tmp_path):
    assert cli("run", *SMALL, "seed=5", "out=runs/${seed}-${instance.p_edge}")[0] == 0
    assert [path.name for path in (tmp_path / "runs").iterdir()] == ["5-0.5"]
    for arguments, message in [(["out=runs/${sed}"], "sed"), (["seed=[1,2]", "out=runs/${seed}"], "share one folder")]:
        code, text = cli("run", *SMALL, *arguments)
        assert (code, message in text) == (2, True)


@pytest.mark.parametrize("url", ["s3://bucket/a", "gs://bucket", "file:///a", "hdfs://host:1/a"])
def test_a_url_is_no_run_folder(cli, tmp_path, url):
    code, text = cli("run", *SMALL, f"out={url}")
    assert (code, "is a URL" in text) == (2, True)
    with pytest.raises(mb.InputError, match="is a URL"):
        inline("path", "sampling", out=Path(url))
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
