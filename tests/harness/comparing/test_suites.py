import json

import pytest
from support import ROOT

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.comparing.contest import Contest, Sampling
from matchbench.harness.comparing.entrants import rival_entrants
from matchbench.harness.comparing.suites import cases_of, draws_fingerprint, fingerprint, is_intact, read_suite
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.instances import generators

RELEASED = json.loads((ROOT / "tests/released_suites.json").read_text())


def cases(name, seed=0):
    return cases_of(read_suite(name, Catalogue()).instances, GridBuilder(Catalogue()).instances, seed)


@pytest.mark.parametrize("cited", RELEASED)
def test_a_released_version_s_instances_never_change(cited):
    assert fingerprint(cases(cited, seed=7)) == read_suite(cited, Catalogue()).fingerprint == RELEASED[cited]


@pytest.mark.parametrize("cited", RELEASED)
def test_a_released_version_s_families_draw_the_same_graphs(cited):
    assert draws_fingerprint(cases(cited)) == read_suite(cited, Catalogue()).draws_fingerprint


@pytest.mark.parametrize("seed", [0, 7])
def test_a_change_in_one_drawn_graph_is_noticed(monkeypatch, seed):
    suite = read_suite("commit", Catalogue())
    assert is_intact(suite, cases("commit", seed), GridBuilder(Catalogue()).instances, seed)
    drawn = {draw.seed for case in cases("commit") if case.source.family for draw in case.source.family.draws}
    usual = generators.np.random.default_rng
    monkeypatch.setattr(generators.np.random, "default_rng", lambda own: usual(1 if own == max(drawn) else own))
    assert fingerprint(cases("commit", seed)) == suite.fingerprint
    assert not is_intact(suite, cases("commit", seed), GridBuilder(Catalogue()).instances, seed)


def test_every_model_has_a_suite_and_every_suite_is_on_record():
    suites = [read_suite(name, Catalogue()) for name in Catalogue().names("suite")]
    assert {f"{suite.name}_v{suite.version}" for suite in suites} <= RELEASED.keys()
    assert {"few_queries", "commit", "evolving", "online", "market"} <= {x.name for x in suites if x.name == x.model}
    assert {x.model for x in suites} <= {*MODELS}
    page = (ROOT / "docs/leaderboard.md").read_text()
    assert [suite.name for suite in suites if f"## {suite.name}\n" not in page] == []


@pytest.mark.parametrize("name", Catalogue().names("suite"))
def test_a_suite_mixes_hard_graphs_with_families_and_each_rival_runs_on_all_of_it(name):
    suite, found = read_suite(name, Catalogue()), cases(name)
    assert all(case.catches for case in found)
    # Each replication of a market is a new graph already.
    assert {case.source.family is None for case in found} == ({True} if name == "market" else {False, True})
    assert {case.source.instance.weighted for case in found} == {name.endswith("_weighted")}
    rivals = rival_entrants(suite.model, name.endswith("_weighted"), GridBuilder(Catalogue()))
    contest = Contest(found, rivals, Sampling(0, 1))
    assert [x.absence for x in contest.trials if x.absence and not x.entrant.name.startswith("optimal_")] == []
    page = (ROOT / "docs/leaderboard.md").read_text().split(f"## {name}\n")[1].split("## ")[0]
    assert [x.name for x in contest.entrants if f"`{x.name}`" not in page and not x.name.startswith("optimal_")] == []


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("commit_v2", None, "commit is at version 1"),
        ("comit", None, "did you mean 'commit'"),
        ("mine", "model: commit", r"mine\.yaml: instances must be set"),
        ("mine", "model: commit\ninstances: [path]\nversoin: 2", "did you mean 'version'"),
    ],
)
def test_a_wrong_suite_is_refused(tmp_path, name, content, message):
    (tmp_path / "suite").mkdir()
    if content:
        (tmp_path / "suite/mine.yaml").write_text(content)
    with pytest.raises(InputError, match=message):
        read_suite(name, Catalogue(tmp_path))


def test_a_suite_that_has_changed_says_so(cli, tmp_path):
    (tmp_path / "conf/suite").mkdir(parents=True)
    (tmp_path / "conf/suite/mine.yaml").write_text("model: commit\nfingerprint: abc\ninstances: [three_paths]")
    code, text = cli("compare", "suite=mine", "replications=8", "engine=inline", "report=false")
    assert (code, "do not cite it as version 1" in text, "(altered)" in text) == (0, True, True)
