"""Other code behaves the same with us in its process."""

import os
import sys

import pytest
from support import command, summary
from user_code import plan_of, script

from matchbench.harness.config.command_keys import RunSettings, targets_of
from matchbench.harness.plugins.libraries import is_ours


def test_numba_still_compiles_classes_and_generated_functions(tmp_path):
    text = """
import numba, matchbench as mb
from numba.experimental import jitclass
mb.run("path", "omniscient", replications=1, engine="inline")

@jitclass([("k", numba.int64)])
class Box:
    def __init__(self, k):
        self.k = k

exec("def generated(): return 4", namespace := {})
print(Box(3).k, numba.njit(namespace["generated"])())
"""
    assert script(tmp_path, text) == ["3", "4"]


def test_arrow_still_takes_a_plug_in_s_nan_for_a_missing_value(tmp_path):
    body = "return range(pyarrow.array(pandas.Series([1.0, float('nan')])).null_count)"
    (tmp_path / "mine.py").write_text(plan_of(body, "import pandas, pyarrow"))
    keys = "instance=path", "algorithm._target_=mine.py:A", "engine=inline", "replications=2", "report=false", "out=o"
    assert command("run", *keys, cwd=tmp_path).returncode == 0
    assert summary(tmp_path / "o").queries_mean[0] == 1


def test_a_command_that_runs_only_our_code_does_not_wait_for_pandas(tmp_path):
    keys = "instance=path", "algorithm=omniscient", "replications=2", "report=false"
    done = command("run", *keys, cwd=tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0
    assert "pyarrow.lib" in done.stderr
    assert "pandas.core" not in done.stderr


@pytest.mark.parametrize("target", ["mine.A", "matchbench_extras.A", "matchbench.old/mine.py:A"])
def test_a_user_s_target_is_found_however_deep_it_stands(target):
    ours = {"_target_": "matchbench.harness.instances.generators.standard.path", "label": "_target_: not one"}
    job = RunSettings(grids=[{"instances": [ours], "algorithms": ["sampling", {"_target_": target}]}])
    assert [is_ours(name) for name in targets_of([job])] == [True, False]


def test_highs_runs_on_one_thread_and_leaves_the_caller_its_own(tmp_path):
    text = """
import highspy, numpy as np
from matchbench.algorithms.kernels.linear import Program

def ours():
    program = Program()
    program.add(program.sums(1, 1), program.variables(np.ones(2)))
    solver = program.assembled().solver(np.arange(2))
    return solver.getOptions().threads, program.solve().value

def theirs():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 3)
    solver.addVar(0, 1)
    return solver.run() == highspy.HighsStatus.kOk

print(*ours(), theirs(), *ours())
"""
    assert script(tmp_path, text) == ["1", "1.0", "True", "1", "1.0"]


CALL = "print(mb.run('path', 'few', replications=2, engine='inline', config_dir='mine')['algorithm.rounds'][0])"
APP = f"""
import dataclasses, hydra, matchbench as mb
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

@dataclasses.dataclass
class Config:
    size: int = 5

ConfigStore.instance().store(name="config", node=Config)
OmegaConf.register_new_resolver("profile", lambda: "theirs")

@hydra.main(version_base="1.2", config_name="config")
def main(config):
    {CALL}
    print(hydra.compose("config", ["size=6"]).size)
    print(OmegaConf.create({{"a": "${{profile:}}"}}).a, hydra.version.getbase())

main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "printed"),
    [(f"import matchbench as mb\n{CALL}", ["2"]), (APP, ["2", "6", "theirs", "1.2"])],
    ids=["script", "app"],
)
def test_an_entry_with_defaults_works_from_python(tmp_path, text, printed):
    if text is APP and sys.version_info >= (3, 14):
        pytest.skip("hydra.main of Hydra 1.3 does not start on this Python")
    (tmp_path / "mine/algorithm").mkdir(parents=True)
    (tmp_path / "mine/algorithm/few.yaml").write_text("defaults: [sampling, _self_]\nrounds: ${profile:2,9}")
    assert script(tmp_path, text) == printed


@pytest.mark.slow
def test_a_range_works_when_python_drops_its_asserts(tmp_path):
    keys = "instance=path", "algorithm=omniscient", "instance.n=range(2,4)", "replications=1", "report=false", "out=o"
    result = command("run", "--multirun", *keys, cwd=tmp_path, env=os.environ | {"PYTHONOPTIMIZE": "1"})
    assert result.returncode == 0, result.stderr
    assert summary(tmp_path / "o")["instance.n"].tolist() == [2, 3]
