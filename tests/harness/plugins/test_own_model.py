"""A user's own model, written with public names alone."""

import ast
import itertools
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from support import ROOT, assert_mean, assert_same_results, command, inline, replications, summary

import matchbench as mb
from matchbench.algorithms.models.registry import MODELS

EXAMPLE = ROOT / "examples/prophet.py"
TWO_EDGES = {"name": "path", "n": 3}


@dataclass
class Dice(mb.Model):
    """One roll for each edge, of which one may be kept."""

    name = "dice"
    faces: int = 6

    def realise(self, instance, rng):
        return rng.integers(1, self.faces + 1, instance.m)

    def optimum(self, instance, rolls):
        return rolls.max()

    def play(self, algorithm, instance, rolls, rng):
        return next((roll for roll in rolls if algorithm.keeps(roll, rng)), rolls[-1])

    def bound(self, instance):
        return self.faces


@dataclass
class AtLeast(mb.Algorithm):
    model = Dice
    threshold: int = 4
    recorded_figures = ("looks",)

    def keeps(self, roll, rng):
        mb.record(rng, "looks")
        return roll >= self.threshold


class ByCoin(mb.Algorithm):
    model = Dice

    def keeps(self, roll, rng):
        return rng.random() < 0.5


@pytest.fixture(autouse=True)
def registered(only_built_in_models):
    mb.register(Dice)


def variant(algorithm=AtLeast, **members):
    """An algorithm for a registered copy of the model, in which some members are replaced."""
    model = mb.register(type("Variant", (Dice,), members))
    return type("Mine", (algorithm,), {"model": model})


def error_of(algorithm, **options):
    with pytest.warns(RuntimeWarning, match="failed"):
        return inline(TWO_EDGES, algorithm, replications=200, **options).error[0]


def exact_ratio(faces, threshold):
    rolls = list(itertools.product(range(1, faces + 1), repeat=2))
    return Fraction(sum(a if a >= threshold else b for a, b in rolls), sum(map(max, rolls)))


def test_the_intervals_hold_the_exact_values_for_each_value_of_a_parameter():
    rows = inline(TWO_EDGES, AtLeast, dice_faces=[4, 6, 10], replications=4000, bound=True)
    assert rows.model.unique().tolist() == ["dice"]
    assert rows["instance.dice_faces"].tolist() == [4, 6, 10]
    assert rows.policy_bound.tolist() == [4, 6, 10]
    for faces, row in zip([4, 6, 10], rows.itertuples(), strict=True):
        assert row.ratio_low < exact_ratio(faces, 4) < row.ratio_high
        assert row.ratio_high - row.ratio_low < 0.03
        assert row.looks_low < 1 + 3 / faces < row.looks_high


def test_an_algorithm_s_coins_say_nothing_of_the_realisation(tmp_path):
    def realise(self, instance, rng):
        return np.array([6, 0] if rng.random() < 0.5 else [0, 6])

    inline(TWO_EDGES, variant(ByCoin, realise=realise), replications=2000, out=tmp_path)
    assert_mean(replications(tmp_path).alg, 3)


def test_a_sweep_over_a_parameter_has_common_random_numbers():
    def realise(self, instance, rng):
        return self.faces * rng.random(instance.m)

    rows = inline(TWO_EDGES, variant(realise=realise), dice_faces=[6, 12], replications=50)
    assert rows.opt_mean[1] == pytest.approx(2 * rows.opt_mean[0], rel=1e-12)


def test_a_realisation_that_is_changed_harms_nobody_else():
    def optimum(self, instance, rolls):
        best = rolls.max()
        rolls[:] = 0
        return best

    expected = inline(TWO_EDGES, AtLeast, replications=99).alg_mean[0]
    assert inline(TWO_EDGES, variant(optimum=optimum), replications=99).alg_mean[0] == expected


def test_settle_fits_an_algorithm_to_the_instance():
    class ByEdges(AtLeast):
        def settle(self, instance):
            return replace(self, threshold=instance.m)

    assert inline({"name": "path", "n": [3, 6]}, ByEdges, replications=9)["algorithm.threshold"].tolist() == [2, 5]


def test_a_rare_large_value_widens_the_interval():
    def lottery(self, instance, rng):
        return np.array([1, 1e6 if rng.random() < 1e-6 else 0])

    told = variant(realise=lottery, max_event_value=lambda self, instance: 1e6)
    first = type("First", (told,), {"keeps": lambda self, roll, rng: True})
    row = inline(TWO_EDGES, first, replications=500).iloc[0]
    assert row.ratio == 1
    assert row.ratio_low < 0.5


def test_a_deterministic_algorithm_is_not_taken_for_exact_on_a_sure_graph():
    row = inline(TWO_EDGES, type("Sure", (AtLeast,), {"deterministic": True}), replications=100).iloc[0]
    assert row.ratio_high - row.ratio_low > 0.01


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"optimum": lambda self, instance, rolls: rolls[0]}, "which is more than the optimum"),
        ({"optimum": lambda self, instance, rolls: None}, "must return a number from 0 to 1e+100, not None"),
        ({"play": lambda self, *arguments: -1}, "must return a number from 0 to 1e+100, not -1"),
        ({"play": lambda self, *arguments: np.nan}, "not nan"),
        ({"realise": lambda self, instance, rng: np.random.default_rng().random(2)}, "must draw from its rng alone"),
    ],
)
def test_a_fault_of_the_model_fails_the_cell(members, message):
    assert message in error_of(variant(**members))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"name": "commit"}, "commit is a built-in model"),
        ({"name": "two words"}, "needs a name of one word"),
        ({"optimum": mb.Model.optimum}, "must define optimum"),
        ({"max_event_value": 6}, "max_event_value must be a method"),
        ({"uses": "p_edge"}, "uses must be a tuple"),
        ({"uses": ("p",)}, "uses must be a tuple"),
        ({"__annotations__": {"sides": int}, "sides": 2}, "put @dataclass between"),
    ],
)
def test_a_wrong_class_is_refused(members, message):
    with pytest.raises(mb.InputError, match=message):
        variant(**members)


def test_a_parameter_needs_a_default():
    @dataclass(kw_only=True)
    class Loaded(Dice):
        bias: float

    with pytest.raises(mb.InputError, match=r"Loaded\.bias needs a default"):
        mb.register(Loaded)


@pytest.mark.parametrize(
    ("model", "message"),
    [("dice", "set model to the class"), (type("Other", (Dice,), {"name": "other"}), "is not registered")],
)
def test_an_algorithm_must_refer_to_a_registered_class(model, message):
    with pytest.raises(mb.InputError, match=message):
        inline(TWO_EDGES, type("Mine", (AtLeast,), {"model": model}))


@pytest.mark.parametrize(
    ("name", "instance"),
    [
        ("p_edge", {"name": "path", "p_edge": 0.5}),
        ("p_vertex", {"name": "path", "p_vertex": 0.5}),
        ("patience", {"name": "path", "patience": 1}),
        ("lifetimes", {"name": "path", "lifetimes": "uniform"}),
        ("arrivals", {"name": "upper_triangular", "n": 3, "arrivals": "listed"}),
        ("exchange", {"name": "path", "max_cycle": 3}),
    ],
)
def test_what_the_model_does_not_read_is_refused_with_advice_that_works(name, instance):
    with pytest.raises(mb.InputError, match=f'add "{name}" to Dice.uses'):
        inline(instance, AtLeast)
    assert inline(instance, variant(uses=(name,)), replications=9).replications[0] == 9


def test_a_parameter_is_checked_and_is_refused_by_other_models():
    with pytest.raises(mb.InputError, match=r"instance\.dice_faces must be a whole number"):
        inline(TWO_EDGES, AtLeast, dice_faces=1.5)
    with pytest.raises(mb.InputError, match=r"leave out instance\.dice_faces"):
        inline(TWO_EDGES, "ranking", dice_faces=4)


def test_two_models_of_one_name_are_not_compared():
    other = variant(optimum=lambda self, instance, rolls: 6)
    with pytest.raises(mb.InputError, match="AtLeast belongs to another model than the one that is registered as dice"):
        inline(TWO_EDGES, [AtLeast, other])


def test_an_algorithm_is_refused_once_its_model_is_defined_otherwise():
    earlier = variant(bound=lambda self, instance: 7)
    variant(bound=lambda self, instance: 7)
    assert inline(TWO_EDGES, earlier, replications=9).replications[0] == 9
    variant(bound=lambda self, instance: 8)
    with pytest.raises(mb.InputError, match="define its algorithms again too"):
        inline(TWO_EDGES, earlier)


def test_a_key_changes_only_its_own_parameter_of_a_loaded_instance():
    @mb.register
    @dataclass
    class Scaled(Dice):
        scale: int = 1

        def bound(self, instance):
            return self.faces * self.scale

    algorithm = type("Mine", (AtLeast,), {"model": Scaled})
    loaded = mb.load_instance(TWO_EDGES, dice_faces=20)
    assert inline(loaded, algorithm, dice_faces=[2, 6], bound=True, replications=9).policy_bound.tolist() == [2, 6]
    assert inline(loaded, algorithm, dice_scale=[1, 2], bound=True, replications=9).policy_bound.tolist() == [20, 40]


def test_prepare_is_called_and_cannot_lose_its_result():
    class Prepared(AtLeast):
        def prepare(self, instance):
            self.threshold = 1

    class Returning(AtLeast):
        def prepare(self, instance):
            return 1

    assert inline(TWO_EDGES, Prepared, replications=50).looks[0] == 1
    assert "prepare must keep its results" in error_of(Returning)


def test_a_bound_that_reads_a_file_is_not_reused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def bound(self, instance):
        with open("bound.txt") as file:
            return int(file.read())

    algorithm = variant(bound=bound)
    for value in (7, 8):
        (tmp_path / "bound.txt").write_text(str(value))
        assert inline(TWO_EDGES, algorithm, bound=True, replications=9, out="o").policy_bound[0] == value


def test_registering_a_model_does_not_rename_other_cells():
    with_it = inline("gnp", "ranking", draws=3, replications=9)
    del MODELS["dice"]
    assert inline("gnp", "ranking", draws=3, replications=9).cell[0] == with_it.cell[0]


def test_compare_gives_a_verdict_among_the_user_s_algorithms(tmp_path, capsys):
    given = [AtLeast(4), ByCoin]
    mb.compare(given, instance=TWO_EDGES, replications=2000, engine="inline", out=tmp_path)
    text = " ".join(capsys.readouterr().out.split())
    assert "AtLeast is better than its one rival" in text
    assert "ByCoin is worse than its one rival" in text
    assert "ByCoin loses most on path" in text
    row = pd.read_parquet(tmp_path / "overall.parquet").set_index("algorithm").loc["AtLeast"]
    assert row.outcome == "ahead"
    assert row.difference_low < exact_ratio(6, 4) - exact_ratio(6, 1) < row.difference_high
    assert pd.read_parquet(tmp_path / "comparison.parquet").is_best.all()


def test_compare_says_what_it_lacks(capsys):
    with pytest.raises(mb.InputError, match="the dice model has no suite"):
        mb.compare(AtLeast, engine="inline")
    mb.compare(AtLeast, instance=TWO_EDGES, replications=20, engine="inline")
    assert "AtLeast has no rival here" in capsys.readouterr().out
    with pytest.raises(mb.InputError, match="the suite kidney is of the few_queries model"):
        mb.compare(variant(name="kidney"), engine="inline")


def test_settings_of_one_algorithm_are_each_other_s_rivals(capsys):
    mb.compare([AtLeast(4), AtLeast(1)], instance=TWO_EDGES, replications=2000, engine="inline")
    text = " ".join(capsys.readouterr().out.split())
    assert "AtLeast threshold=4 is better than its one rival" in text
    assert "run it alone, with seed=1" in text


def test_a_suite_of_the_user_s_model_gets_advice_that_fits_it(cli, tmp_path):
    (tmp_path / "conf/suite").mkdir(parents=True)
    (tmp_path / "conf/suite/prophet.yaml").write_text("model: prophet\ninstances: [{name: path, prophet_skew: 2}]")
    assert "algorithm._target_=" in cli("list", "prophet")[1]
    code, text = cli("compare", f"algorithm._target_={EXAMPLE}:Greedy", "replications=20", "engine=inline")
    assert code == 0, text
    assert "draws: 32 in the suite's file" in " ".join(text.split())


def test_the_example_uses_only_public_names():
    tree = ast.parse(EXAMPLE.read_text())
    assert "matchbench." not in EXAMPLE.read_text()
    used = {x.attr for x in ast.walk(tree) if isinstance(x, ast.Attribute) and ast.unparse(x.value) == "mb"}
    assert {"Model", "register"} <= used <= set(mb.__all__)


def test_the_example_has_the_means_that_are_known_by_hand(cli, tmp_path):
    keys = ["instance=path", "instance.n=3", "model=prophet", "replications=3000", "engine=inline", "out=o"]
    code, text = cli("run", f"algorithm._target_={EXAMPLE}:Threshold", *keys)
    assert code == 0, text
    assert "nothing in it is random" not in text
    rows = replications(tmp_path / "o")
    # The larger of two uniform numbers; and the first of them that is above a half.
    assert_mean(rows.opt, 2 / 3)
    assert_mean(rows.alg, (1 / 2 + 1 / 4) * 3 / 4)


def test_two_files_share_a_model_on_ray_and_an_edit_to_it_is_noticed(tmp_path):
    model = tmp_path / "prophet.py"
    model.write_text(EXAMPLE.read_text())
    (tmp_path / "picky.py").write_text("from prophet import Threshold\n\n\nclass Picky(Threshold):\n    pass\n")
    keys = ["instance=complete", "instance.shuffle=true", "instance.draws=2", "instance.prophet_skew=2", "report=false"]
    keys += ["algorithm._target_=[prophet.py:Greedy,picky.py:Picky]", "replications=200"]
    for engine in ("ray", "inline"):
        result = command("run", *keys, f"engine={engine}", f"out={engine}", cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    assert_same_results(tmp_path / "ray", tmp_path / "inline")
    before = summary(tmp_path / "inline")
    assert before.opt_mean.nunique() == 1

    model.write_text(EXAMPLE.read_text().replace("return arrives *", "return 2 * arrives *"))
    assert command("run", *keys, "engine=inline", "out=inline", cwd=tmp_path).returncode == 0
    after = summary(tmp_path / "inline")
    assert after[~after.cell.isin(before.cell)].opt_mean.tolist() == pytest.approx(2 * before.opt_mean)
