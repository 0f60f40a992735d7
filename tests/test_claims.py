import pytest

import matchbench as mb
from matchbench.harness.claims.lab import estimated_value, exact_value, lower_bound

VALUES = {
    "evolving_price": (2 / 3, 0.005, "reproduced"),
    "commit_constant": (0.573061, 1e-6, "reproduced"),
    "commit_theorem_1": (0.573061, 1e-6, "corrected"),
    "commit_hardness": (0.897288, 1e-6, "corrected"),
    "sampling_constant": (0.656854, 1e-6, "reproduced"),
    "sampling_tight": (0.6568, 0.005, "reproduced"),
    "edcs_tight": (2 / 3, 0, "reproduced"),
    "split_optimality": (10 / 11, 1e-12, "refuted"),
    "vertex_load": (1.3, 0.04, "refuted"),
}


def test_the_quick_profile(tmp_path):
    claims = mb.reproduce(engine="inline", out=tmp_path).set_index("claim")
    for name, (value, tolerance, verdict) in VALUES.items():
        assert (claims.value[name], claims.verdict[name]) == (pytest.approx(value, abs=tolerance), verdict), name
    guarantees = claims[claims.kind == "guarantee"]
    assert set(guarantees.verdict) == {"consistent"}
    assert (guarantees.value.filter(like="_guarantee") < 0.97).all()
    assert set(claims.verdict.filter(like="record_")) == {"reproduced"}
    assert claims.value["commit_hardness_best"] < 0.8661
    stored = mb.exact(tmp_path / "counterexamples/split_optimality.json", "split_matching", engine="inline")
    assert (stored.alg_fraction[0], stored.best_fraction[0]) == ("5/2", "11/4")
    assert len(list(tmp_path.glob("report/claims-*.svg"))) == 2


@pytest.mark.parametrize(
    ("worst", "verdict"),
    [((0.6, 0.55, 0.65), "consistent"), ((0.6, 0.45, 0.75), "inconclusive"), ((0.4, 0.35, 0.45), "violated")],
)
def test_a_guarantee_s_verdict(worst, verdict):
    assert lower_bound("c", "p", 0.5, [(0.9, 0.8, 1), worst], "")["verdict"] == verdict


def test_a_value_s_verdict():
    assert [exact_value("c", "p", 0.896, 3, x, "")["verdict"] for x in (0.8969, 0.8973)] == [
        "reproduced",
        "corrected",
    ]
    estimates = [(0.502, 0.5, 0.504), (0.52, 0.49, 0.55), (0.52, 0.519, 0.521)]
    assert [estimated_value("c", "p", 0.5, x, "")["verdict"] for x in estimates] == [
        "reproduced",
        "inconclusive",
        "failed",
    ]
