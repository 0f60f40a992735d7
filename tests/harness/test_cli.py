import json
import re

import pandas as pd
import pytest
import yaml
from support import summary

import matchbench as mb
from matchbench.harness.config import signatures
from matchbench.harness.config.overrides import load
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.plugins.targets import load_target

RUN = "run instance=complete algorithm=sampling"
QUICK = "engine=inline", "replications=64", "report=false", "out=o"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"{RUN} replicatons=5", "unknown key 'replicatons'; did you mean 'replications'"),
        (f"{RUN} algorithm.round=5", "did you mean 'algorithm.rounds'"),
        (f"{RUN} instance.pedge=0.5", "did you mean 'instance.p_edge'"),
        (f"{RUN} engine.worker=2", "did you mean 'engine.workers'"),
        (f"{RUN} instance.p_edge=1.3", "instance.p_edge must be between 0 and 1, not 1.3"),
        (f"{RUN} instance.p_edge=nan", "instance.p_edge must be a number"),
        (f"{RUN} algorithm.rounds=1.5", "algorithm.rounds must be a whole number"),
        (f"{RUN} algorithm.rounds=0", "rounds must be at least 1"),
        (f"{RUN} algorithm.rounds=[]", "empty list"),
        (f"{RUN} algorithm.rounds=1,2", "--multirun"),
        (f"{RUN} algorithm.rounds=[1", "cannot read"),
        (f"{RUN} algorithm.ties=any", "random or fixed"),
        (f"{RUN} replications=0", "replications must be"),
        (f"{RUN} replications=many", "replications: Value 'many'"),
        (f"{RUN} seed=12345678901234567890", "seed must fit in 64 bits"),
        (f"{RUN} expect.atleast=1", "did you mean 'expect.at_least'"),
        (f"{RUN} expect.at_least=0.9 expect.at_most=0.8", "is above"),
        (f"{RUN} bound=true", "bound=true is for these models only"),
        ("run instance=staircase instance.sizes=[3,1,2] instance.prices=[0.7] algorithm=patient", "must fall"),
        ("run instance=staircase instance.sizes=[3,1,2] instance.prices=[] algorithm=patient", "need 1 prices"),
        (f"{RUN} precision=-1", "precision must be above 0"),
        (f"{RUN} engine.workers=0", "workers must be at least 1"),
        (f"{RUN} engine=slurm", "unknown engine"),
        (f"{RUN} model=commit", "few_queries algorithm, not commit"),
        (f"{RUN} instance.n=1000000", "over the limit"),
        (f"{RUN} stray", "expected key=value"),
        (f"{RUN} --config-dir nowhere", "does not exist"),
        (
            f"{RUN} instance.n={[*range(2, 1200)]} algorithm.rounds={[*range(1, 1200)]}".replace(", ", ","),
            "the limit is 1,000,000",
        ),
        ("run instance=complete algorithm=samplng", "unknown algorithm 'samplng'; did you mean 'sampling'"),
        ("run instance=complete", "no algorithm is given"),
        ("run algorithm=sampling", "no instance is given"),
        ("run instance=file algorithm=sampling", "instance.path must be set"),
        ("run instance=file instance.path=none.csv algorithm=sampling", "cannot read none.csv"),
        ("run instance=file instance.path=*.wmd algorithm=sampling", "no file matches"),
        ("run instance=complete algorithm=patient", "needs arrivals and lifetimes"),
        ("run instance=s_n algorithm=sampling", "has no lifetimes"),
        ("run instance=s_n instance.p_edge=0.5 algorithm=patient", "only lifetimes are random"),
        ("run instance=complete instance.p_vertex=0.5 algorithm=two_stage", "no vertex dropouts"),
        ("run instance=complete instance.n=12 instance.p_edge=0.5 algorithm=optimal_commit", "too large"),
        ("run instance=complete algorithm._target_=missing.Thing", "no module missing"),
        ("run experiment=smoke algorithm.nonsense=1", "no algorithm here has that key"),
        ("exact model=commit instance=complete instance.n=30 instance.p_edge=0.5", "too large"),
        ("exact model=evolving instance=s_n instance.n=11", "too large"),
        ("exact instance=complete", "model=commit or model=evolving"),
        ("exact instance=complete algorithm=two_stage", "only a deterministic algorithm"),
        ("plan instance=complete budget=0", "budget must be at least 1"),
        ("search vertices=6", "search needs"),
        ("reproduce profile=long", "quick or paper"),
        ("report nowhere", "no folder"),
    ],
    ids=lambda value: value[-40:],
)
def test_bad_input_gets_one_message_before_ray_starts(cli, no_ray, tmp_path, arguments, message):
    code, text = cli(*arguments.split())
    assert code == 2
    assert message in text
    assert len(text.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_lists_and_multirun_make_one_grid(cli, tmp_path):
    sweep = "algorithm=sampling,matching_cover", "seed=1,2", "algorithm.rounds=[1,2]", "instance.p_edge=0.5"
    assert cli("run", "instance=complete", "--multirun", *sweep, *QUICK)[0] == 0
    rows = summary(tmp_path / "o")
    assert len(rows.drop_duplicates(["algorithm", "seed", "algorithm.rounds"])) == len(rows) == 8
    assert rows.groupby("seed").opt_mean.nunique().tolist() == [1, 1]
    assert rows.opt_mean.nunique() == 2


@pytest.mark.parametrize("name", ["my pool (2), é.csv", "it's ${HOME}=[1].csv", "a\\b.csv"])
def test_any_file_name_is_text(cli, tmp_path, name):
    (tmp_path / name).write_text("source,target,p\na,b,0.5\n")
    code, text = cli("run", "instance=file", f"instance.path={name}", "algorithm=omniscient", *QUICK)
    assert code == 0, text
    assert name in text


def test_the_command_line_overrides_an_experiment(cli, tmp_path):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/e.yaml").write_text(
        "seed: 5\nreplications: 9\ninstances: [path, corona]\nalgorithms: [sampling, edcs]\n"
    )
    assert cli("run", "--config-dir", "conf", "experiment=e", "instance.p_edge=0.5", "algorithm.beta=3", *QUICK)[0] == 0
    rows = summary(tmp_path / "o")
    assert len(rows) == 4
    assert {*zip(rows.seed, rows.replications, rows["instance.p_edge"], strict=True)} == {(5, 64, 0.5)}
    assert rows["algorithm.beta"].dropna().tolist() == [3, 3]


@pytest.mark.parametrize(("text", "message"), [("replicatons: 3", "replicatons"), ("seed: [", "not valid YAML")])
def test_a_faulty_experiment_file(cli, tmp_path, text, message):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/e.yaml").write_text(text)
    code, printed = cli("run", "--config-dir", "conf", "experiment=e")
    assert code == 2
    assert message in printed


def test_exact_stores_fractions(cli, no_ray, tmp_path):
    code, text = cli("exact", "model=commit", "instance=complete", "instance.n=6", "instance.p_edge=0.5", "out=o")
    assert code == 0
    assert "0.873622" in text
    assert pd.read_parquet(tmp_path / "o/exact.parquet").best_fraction[0] == "78771/32768"
    assert json.loads((tmp_path / "o/manifest.json").read_text())["format_version"] == 4


def test_list_says_which_algorithms_ignore_weights(cli):
    code, text = cli("list")
    assert code == 0
    assert re.search(r"edcs +few_queries +ignored", text)


@pytest.mark.parametrize("group", ["algorithm", "instance"])
def test_config_files_agree_with_their_targets(group):
    catalogue = Catalogue()
    for name in catalogue.names(group):
        entry = catalogue.entry(group, name)
        target, about = load_target(entry.pop("_target_")).value, entry.pop("_about_")
        for common_key in {"hidden", "weighted"} - signatures.signature(target).keys():
            entry.pop(common_key, None)
        named = {key: one for key, one in signatures.signature(target).items() if one.kind is not one.VAR_KEYWORD}
        assert entry == {key: None if one.default is one.empty else one.default for key, one in named.items()}
        assert about.get("model") == getattr(target, "model", None)


def test_the_smoke_grid_has_every_algorithm():
    catalogue = Catalogue()
    cells = GridBuilder(catalogue).cells(load("run", ["experiment=smoke"], catalogue))
    assert all(cell.expect for cell in cells)
    assert sorted({cell.entry.label for cell in cells if cell.expect.near}) == catalogue.names("algorithm")


def test_every_public_name_loads():
    assert all(callable(getattr(mb, name)) for name in mb.__all__)


def test_a_conf_folder_nearby_is_found_and_an_unrelated_one_does_no_harm(cli, tmp_path):
    files = {
        "config.yaml": "defaults: [db: mysql]",
        "schema/run.yaml": "seed: text",
        "hydra/output/default.yaml": "[",
        "engine/inline.yaml": "name: v8",
        "algorithm/ppo.yaml": "[",
        "algorithm/sampling.yaml": "temperature: 1",
        "experiment/mine.yaml": "instances: [path]\nalgorithms: [sampling]",
    }
    for name, text in files.items():
        (tmp_path / "conf" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "conf" / name).write_text(text)
    code, text = cli("run", "experiment=mine", *QUICK)
    assert code == 0
    assert "sampling.yaml is not used" in text
    code, text = cli("list")
    assert code == 0
    assert "mine" in text
    assert "ppo" not in text


def test_hydra_s_habits(cli, no_ray, tmp_path):
    code, text = cli(*RUN.split(), "algorithm.rounds=[1,2]", "out=runs/${now:%Y}", "--cfg", "job")
    config = yaml.safe_load(text)
    assert (code, config["algorithm"]["rounds"], list(tmp_path.iterdir())) == (0, [1, 2], [])
    assert re.fullmatch(r"runs/\d{4}", config["out"])


@pytest.mark.parametrize(
    ("sweep", "column", "values"),
    [
        ("instance.seed=range(0,4)", "instance.seed", [0, 1, 2, 3]),
        ("instance.p_edge=range(0.25,1,0.5)", "instance.p_edge", [0.25, 0.75]),
        ("algorithm.ties=choice(fixed,random)", "algorithm.ties", ["fixed", "random"]),
        ("algorithm.rounds=sort(3,2)", "algorithm.rounds", [2, 3]),
        ("seed=range(2)", "seed", [0, 1]),
    ],
)
def test_the_advice_on_a_sweep_works(cli, tmp_path, sweep, column, values):
    run = "run", "instance=gnp", "instance.n=9", "algorithm=sampling", *QUICK, "out=o"
    code, text = cli(*run, sweep)
    assert code == 2
    assert cli(*run, re.search(r"write (\S+), or", text)[1])[0] == 0
    assert pd.read_parquet(tmp_path / "o/summary.parquet")[column].tolist() == values


@pytest.mark.parametrize(
    ("arguments", "advice"), [("run replications=1,2", "sweep: add --multirun"), ("plan total=1,2", "give one value")]
)
def test_a_list_is_not_advised_where_none_is_taken(cli, arguments, advice):
    assert advice in cli(*arguments.split())[1]
