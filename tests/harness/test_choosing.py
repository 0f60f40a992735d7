"""`algorithm=all`, Hydra's `glob()`, and `matchbench list NAME`."""

import pytest
from support import inline, summary

from matchbench.harness.config.yaml_files import Catalogue

QUICK = "engine=inline", "report=false", "replications=16", "out=o"
COMMIT = {"greedy_commit", "lp_rounding", "optimal_commit", "random_vertex", "ranking", "two_stage"}
COMMIT |= {"perturbed_greedy", "quadratic_ranking", "least_degree", "commit_lookahead"}


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ("instance=path model=commit algorithm=all", COMMIT),
        ("instance=path instance.patience=1 algorithm=all", COMMIT - {"two_stage"}),
        ("instance=s_n algorithm=all", {"greedy_evolving", "optimal_evolving", "patient", "split_matching"}),
        ("instance=path algorithm=glob(*cover) --multirun", {"adaptive_cover", "matching_cover"}),
        ("instance=path algorithm=[glob(*greedy*)]", {"greedy_commit", "perturbed_greedy"}),
        ("instance=path algorithm=glob(r*,exclude=random_k) -m", {"random_vertex", "ranking"}),
        ("experiment=edcs_tight algorithm=glob(failure_*)", {"failure_aware", "failure_blind"}),
    ],
)
def test_those_that_fit_are_run(cli, tmp_path, arguments, names):
    cli("run", *arguments.split(), *QUICK)
    assert set(summary(tmp_path / "o").algorithm) == names


def test_one_that_is_left_out_is_named_and_a_parameter_goes_to_those_that_have_it(cli, tmp_path):
    keys = "instance=complete", "instance.n=[4,30]", "model=commit", "algorithm=all", "algorithm.finish=true"
    code, text = cli("run", *keys, *QUICK)
    rows = summary(tmp_path / "o")
    assert (code, len(rows), text.count("left out: optimal_commit cannot run")) == (0, 19, 1)
    assert set(rows.algorithm[rows["algorithm.finish"].eq(True)]) == {"lp_rounding", "two_stage"}


def test_all_in_python_and_a_glob_of_instances(cli, tmp_path):
    assert set(inline("path", "all", model="commit", replications=4).algorithm) == COMMIT
    assert cli("run", "-m", "instance=glob(complete*)", "algorithm=ranking", *QUICK)[0] == 0
    assert set(summary(tmp_path / "o").instance) == {"complete", "complete_bipartite"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("instance=path algorithm=glob(zz*)", "matches no algorithm"),
        ("instance=path algorithm=glob(online_*)", "none of these algorithms fits path"),
        ("instance=path algorithm=glob(online_*) model=commit", "none of these algorithms is of the commit model"),
        ("instance=path algorithm=all algorithm.colour=3", "algorithm.colour is set, but none"),
        ("instance=path algorithm=ranking seed=glob(*) -m", "glob() chooses among"),
    ],
)
def test_a_choice_of_nothing_is_refused(cli, arguments, message):
    code, text = cli("run", *arguments.split())
    assert code == 2, text
    assert message in text


def test_a_user_s_own_algorithm_called_all_is_still_theirs(cli, tmp_path):
    (tmp_path / "conf/algorithm").mkdir(parents=True)
    (tmp_path / "conf/algorithm/all.yaml").write_text("defaults: [ranking]")
    assert cli("run", "instance=path", "algorithm=all", *QUICK)[0] == 0
    assert summary(tmp_path / "o").algorithm.tolist() == ["all"]


@pytest.mark.parametrize("group", ["algorithm", "instance"])
def test_every_built_in_explains_its_rule_and_each_parameter(cli, group):
    catalogue = Catalogue()
    for name in catalogue.built_in(group):
        about, keys = catalogue.about(group, name), [k for k in catalogue.entry(group, name) if not k.startswith("_")]
        code, text = cli("list", f"{group}={name}")
        assert (code, list(about.get("parameters", []))) == (0, keys), name
        wanted = ["Rule: ", *(f"{group}.{key}" for key in keys)]
        if group == "algorithm":
            wanted += ["Source: ", "Guarantee: "]
        assert [words for words in wanted if words not in text] == [], name


def test_suites_and_experiments_are_explained_too(cli):
    text = " ".join(cli("list", "kidney")[1].split())
    assert "The suite kidney" in text and "plans that lean on one pair" in text
    assert "The experiment kidney: The few-queries algorithms" in text and "edcs beta=[2,4,8,16]" in text
    assert all(cli("list", name)[0] == 0 for group in ("suite", "experiment") for name in Catalogue().names(group))
    assert cli("list", "samplin") == (2, "matchbench: error: unknown name 'samplin'; did you mean 'sampling'?\n")


@pytest.mark.parametrize("group", ["algorithm", "instance", "suite"])
def test_the_list_shows_the_values_that_a_run_takes(group):
    catalogue = Catalogue()
    for name in catalogue.names(group):
        assert catalogue.skimmed(group, name) == catalogue.entry(group, name)


@pytest.mark.parametrize("options", [[], ["--config-dir", "conf"]])
def test_a_user_s_file_keeps_a_name_that_was_built_in_later(cli, tmp_path, options):
    files = {
        "instance/uk": "defaults: [path]\nn: 6",
        "algorithm/programme": "defaults: [omniscient]",
        "experiment/mine": "instances: [uk]\nalgorithms: [programme]",
    }
    for name, content in files.items():
        (tmp_path / "conf" / name).parent.mkdir(parents=True)
        (tmp_path / "conf" / f"{name}.yaml").write_text(content)
    for keys in (["instance=uk", "algorithm=programme"], ["experiment=mine"]):
        code, text = cli("run", *options, *keys, "engine=inline", "replications=1", "report=false", "out=o")
        assert code == 0, text
        assert " 3.000 " in text
        assert "is not used" not in text
    code, text = cli("plan", *options, "instance=cycle_and_chain", "engine=inline", "replications=1", "report=false")
    assert code == 0, text
    assert "The programme's rules" in text


def test_a_config_file_is_read_again_once_it_has_changed(tmp_path):
    (tmp_path / "instance").mkdir()
    for n in (3, 4):
        (tmp_path / "instance/mine.yaml").write_text(f"n: {n}")
        assert Catalogue(tmp_path).entry("instance", "mine") == {"n": n}


def test_a_user_s_own_algorithm_keeps_a_name_that_a_built_in_has_since_taken(cli, tmp_path):
    (tmp_path / "mine/algorithm").mkdir(parents=True)
    (tmp_path / "mine/algorithm/perturbed_greedy.yaml").write_text("defaults: [greedy_commit]")
    assert cli("run", "--config-dir", "mine", "instance=path", "algorithm=perturbed_greedy", *QUICK)[0] == 0
    assert summary(tmp_path / "o")["algorithm.order"].tolist() == ["probability"]
