"""Each move has a Python and a compiled implementation. Random play, legal or not, must not tell them apart."""

from functools import cache
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from support import play

import matchbench as mb
from matchbench.algorithms.models.registry import MODELS

# Each entry is a move's name, the kind of argument that it takes, and its relative frequency in random play.
SHARED = [("coin", None, 1), ("record", None, 1)]
MOVES = {
    mb.CommitAlgorithm: [
        ("can_probe", "edge", 1),
        ("probe", "edge", 2),
        ("edges_to_probe", "vertex", 1),
        ("edges_to_probe", None, 1),
        ("edge_between", "two vertices", 1),
    ],
    mb.QueryAlgorithm: [("query", "edge", 1), ("edges_to_query", "vertex", 1), ("edges_to_query", None, 1)],
    mb.EvolvingAlgorithm: [
        ("can_take", "edge", 3),
        ("take", "edge", 4),
        ("next_day", None, 1),
        ("today", None, 1),
        ("is_waiting", "vertex", 1),
        ("edges_to_take", "vertex", 1),
        ("edges_to_take", None, 1),
    ],
    mb.OnlineAlgorithm: [
        ("can_assign", "edge", 3),
        ("assign", "edge", 3),
        ("next_arrival", None, 1),
        ("edges_to_assign", None, 1),
        ("edges_of_arrival", None, 1),
    ],
}
CASES = {
    "commit": (mb.CommitAlgorithm, "gnp", {"n": 8, "density": 0.6, "p_edge": 0.3, "weighted": True}),
    "patience": (mb.CommitAlgorithm, "complete", {"n": 6, "p_edge": 0.2, "patience": 2}),
    "hidden": (mb.CommitAlgorithm, "gnp", {"n": 8, "density": 0.4, "p_edge": 0.8, "weighted": True, "hidden": True}),
    "hidden sides": (mb.CommitAlgorithm, "hidden_triangular", {"n": 4, "patience": 2}),
    "queries": (mb.QueryAlgorithm, "gnp", {"n": 8, "density": 0.6, "p_edge": 0.6, "p_vertex": 0.8}),
    "arcs": (mb.QueryAlgorithm, "complete", {"n": 4, "max_cycle": 3, "p_arc": 0.7}),
    "evolving": (mb.EvolvingAlgorithm, "complete", {"n": 7, "lifetimes": "uniform", "days": 4, "weighted": True}),
    "online": (mb.OnlineAlgorithm, "upper_triangular", {"n": 4, "arrivals": "iid", "weighted": True}),
    "online hidden": (mb.OnlineAlgorithm, "hidden_triangular", {"n": 3, "arrivals": "iid", "weighted": True}),
}


def record(game):
    mb.record(game, "marks", 0.1)


def python_move(name):
    return record if name == "record" else getattr(mb, name)


@cache
def compiled_move(name):
    """The function that Numba actually calls when compiled code uses the move."""
    if name == "record":
        return numba.njit(record)
    rule = numba.typeof(getattr(mb, name)).dispatcher
    # Some rules can be called only from compiled code.
    return numba.njit(lambda *arguments: rule(*arguments)) if rule.targetoptions.get("no_cpython_wrapper") else rule


def answer(move, *arguments):
    try:
        result = move(*arguments)
    except mb.IllegalMove as error:
        return f"illegal: {error}"
    return type(result).__name__, result


def random_play(base, instance, share_compiled):
    """Make random moves, a given share of them from compiled code. Return their results and the referee's outcome."""
    script = np.random.default_rng(0)
    ways = np.random.default_rng(1)
    seen = SimpleNamespace(answers=[], game=None)
    moves = [(name, subject) for name, subject, frequency in MOVES[base] + SHARED for _ in range(frequency)]
    edges = MODELS[base.model].shown(instance).m

    def make(game, name, subject):
        counts = {"edge": [edges], "vertex": [instance.n], "two vertices": [instance.n] * 2, None: []}[subject]
        numbers = [script.integers(-1, count + 1) for count in counts]
        if numbers and script.random() < 0.5:
            numbers = [int(number) for number in numbers]
        move = compiled_move(name) if ways.random() < share_compiled else python_move(name)
        seen.answers.append((name, answer(move, game, *numbers)))

    class Random(base):
        recorded_figures = ("marks",)

        def play(self, game, state):
            seen.game = game
            for _ in range(script.integers(70)):
                make(game, *moves[script.integers(len(moves))])

    outcome, _ = play(Random(), instance, 150)
    for name, subject in moves:
        make(seen.game, name, subject)
    counts = outcome.alg, outcome.queries, outcome.figures["marks"]
    return seen.answers, [values.tolist() for values in counts], outcome.max_degree


@pytest.mark.parametrize("case", CASES)
def test_random_play_gets_the_same_answers_from_python_from_compiled_code_and_from_both_in_turn(case):
    base, name, keys = CASES[case]
    instance = mb.load_instance(name, **keys)
    compiled = random_play(base, instance, share_compiled=1)
    assert random_play(base, instance, share_compiled=0) == compiled
    assert random_play(base, instance, share_compiled=0.5) == compiled
    answers, (alg, _, _), _ = compiled
    assert len({result for _, result in answers if isinstance(result, str)}) >= 3
    assert np.count_nonzero(alg) > 20


def scan_and_list(allows, listed, move):
    """Build a compiled `play` that checks the listed moves against a scan of all edges, and makes a random one."""

    @numba.njit
    def play_out(game, ends):
        while True:
            legal = [edge for edge in range(len(ends)) if allows(game, edge)]
            agrees = listed(game) == legal
            for v in range(ends.max() + 1):
                agrees &= listed(game, v) == [edge for edge in legal if v in ends[edge]]
            if not agrees:
                raise AssertionError
            if not legal:
                return
            move(game, legal[int(mb.coin(game) * len(legal))])

    return play_out


@pytest.mark.parametrize("hidden", [False, True])
def test_a_wholly_compiled_algorithm_scores_as_its_python_does_and_its_lists_are_the_legal_moves(hidden):
    play_out = scan_and_list(mb.can_probe, mb.edges_to_probe, mb.probe)

    class Compiled(mb.CommitAlgorithm):
        play = staticmethod(play_out)

        def prepare(self, instance):
            return np.column_stack([instance.u, instance.v])

    class Plain(Compiled):
        play = staticmethod(play_out.py_func)

    instance = mb.load_instance("gnp", n=9, density=0.5, p_edge=0.4, patience=3, weighted=True, hidden=hidden)
    compiled, plain = (play(algorithm(), instance, 200)[0] for algorithm in (Compiled, Plain))
    assert plain.alg.tolist() == compiled.alg.tolist()
    assert plain.queries.tolist() == compiled.queries.tolist()
    assert plain.max_degree == compiled.max_degree == 3


def test_the_lists_of_the_other_models_are_their_legal_moves():
    take_all = scan_and_list(mb.can_take, mb.edges_to_take, mb.take).py_func

    class Evolving(mb.EvolvingAlgorithm):
        def play(self, game, instance):
            while mb.next_day(game):
                take_all(game, np.column_stack([instance.u, instance.v]))

    class Online(mb.OnlineAlgorithm):
        def play(self, game, instance):
            while mb.next_arrival(game) >= 0:
                legal = [edge for edge in range(instance.m) if mb.can_assign(game, edge)]
                assert mb.edges_to_assign(game) == legal
                if legal:
                    mb.assign(game, legal[-1])

    class Queries(mb.QueryAlgorithm):
        def play(self, game, instance):
            for edge in range(instance.m):
                assert mb.edges_to_query(game) == list(range(edge, instance.m))
                assert mb.edges_to_query(game, instance.u[edge])[0] == edge
                mb.query(game, edge)

    for algorithm, case in ((Evolving, "evolving"), (Online, "online"), (Queries, "queries")):
        _, name, keys = CASES[case]
        assert play(algorithm(), mb.load_instance(name, **keys), 30)[0].alg.any()


def test_python_that_compiled_code_calls_back_can_still_move():
    @numba.njit
    def through_python(game):
        with numba.objmode():
            probe_first(game)

    class Mine(mb.CommitAlgorithm):
        def play(self, game, instance):
            through_python(game)

    assert play(Mine(), mb.load_instance("path"), 3)[0].alg.tolist() == [1, 1, 1]


def probe_first(game):
    if mb.can_probe(game, 0):
        mb.probe(game, 0)


@pytest.mark.parametrize(
    ("move", "arguments"), [("query", [0]), ("next_day", []), ("assign", [0]), ("edges_to_take", [])]
)
def test_a_move_of_another_model_is_named(move, arguments):
    class Mine(mb.CommitAlgorithm):
        def play(self, game, instance):
            getattr(mb, move)(game, *arguments)

    with pytest.raises(mb.IllegalMove, match=f"^{move} is a move of another model"):
        play(Mine(), mb.load_instance("path"), 1)


def test_an_algorithm_s_own_missing_attribute_stays_its_own_error():
    class Mine(mb.CommitAlgorithm):
        def play(self, game, instance):
            mb.probe(game, instance.first_edge)

    with pytest.raises(AttributeError, match="first_edge"):
        play(Mine(), mb.load_instance("path"), 1)
