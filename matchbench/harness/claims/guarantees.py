"""Claims that a ratio is at least some constant on every graph, tried on grids of hard instances."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from matchbench.algorithms import formulas
from matchbench.algorithms.instance import Instance
from matchbench.harness.claims.lab import AKRIDA, ASSADI, COSTELLO, FARHADI, Lab, Measured, joint_limits
from matchbench.harness.claims.verdicts import Claim, lower_bound

_RULE = "ceil(3 max(1, ln(1/p)) / p)"
_IN_FULL = "The bound is taken in full (eps = 0)."
_NOT_HARD = " The plain cover is far above half on this grid too, so the row does not show that half is beaten."


class Guarantee(NamedTuple):
    name: str
    paper: str
    bound: float
    instances: list[Any]
    algorithms: list[Any]
    replications: int
    setting: str
    slack: float = 0.0
    more: tuple[tuple[list[Any], list[Any], int], ...] = ()


def _families(size: int, **common: Any) -> list[dict[str, Any]]:
    shapes: list[dict[str, Any]] = [
        {"name": "corona", "n": size},
        {"name": "four_layer", "n": size},
        {"name": "complete", "n": 2 * size},
        {"name": "six_layer", "k": size, "d": 2},
        {"name": "saidman", "n": 3 * size},
    ]
    return [shape | common for shape in shapes]


def _few_queries(size: int) -> Iterator[Guarantee]:
    dropouts = _families(size, p_edge=[0.2, 0.42, 0.8], p_vertex=[1, 0.7])
    sampling = [{"name": "sampling", "ties": ["random", "fixed"]}]
    rounds = f"R = {_RULE}, with p = p_v^2 p_e. {_IN_FULL}"
    yield Guarantee("sampling_guarantee", FARHADI, 0.6568, dropouts, sampling, 1024, rounds)
    decoys = {"name": "decoys", "t": 100, "p_edge": 0.5}
    tight = [{"name": "six_layer", "k": size, "d": 3, "p_edge": 1}, {"name": "paw", "p_edge": [0.8, 1]}, decoys]
    setting = (
        "The claim is 2/3 - eps for a large beta; here eps = 0.05 and beta = ceil(7 max(1, ln(1/p)) / p). "
        "It is false for a small one: beta = 3, the default at p = 1, gets 1/2 on instance=paw."
    )
    edcs = [{"name": "edcs", "factor": 7}]
    yield Guarantee("edcs_guarantee", FARHADI, 2 / 3, dropouts + tight, edcs, 1024, setting, slack=0.05)
    weighted = _families(size // 2, p_edge=[0.2, 0.8], p_vertex=[1, 0.7], weighted=True)
    weighted += [weighted[0] | {"pendant_weight": [0.6, 1.1, 3]}]
    yield Guarantee("weighted_guarantee", FARHADI, 0.501, weighted, ["sampling"], 512, rounds)
    edges_only = _families(size, p_edge=[0.1, 0.42, 0.8])
    edges_only += [
        {"name": "appendix_b", "n": 3 * size, "p": [0.05, 0.1]},
        {"name": "four_layer", "n": 4 * size, "p_edge": 0.05},
        decoys,
    ]
    rounds = f"R = {_RULE}. {_IN_FULL}"
    yield Guarantee("beating_half_guarantee", ASSADI, 0.5001, edges_only, ["beating_half"], 1024, rounds + _NOT_HARD)
    covers = ["matching_cover", {"name": "matching_cover", "sparsify": True}]
    yield Guarantee("cover_guarantee", ASSADI, 0.5, edges_only, covers, 256, rounds)
    adaptive = [*_families(size // 2, p_edge=[0.2, 0.42]), {"name": "complete", "n": 200, "p_edge": 0.38}]
    setting = f"R = {_RULE}. The claim is 1 - eps for any eps; here eps = 0.1."
    yield Guarantee("adaptive_guarantee", ASSADI, 0.9, adaptive, ["adaptive_cover"], 256, setting)


def _commit(size: int) -> Iterator[Guarantee]:
    bipartite: list[Any] = [
        {"name": "three_paths", "copies": 5, "p_outer": [0.9, 0.98]},
        {"name": "four_layer", "n": size // 3, "p_edge": [0.3, 0.9]},
        {"name": "complete_bipartite", "n": size // 3, "p_edge": [0.2, 0.8]},
    ]
    general = [
        *bipartite,
        {"name": "complete", "n": [4, 8, 30, size * 3 // 4], "p_edge": [0.2, 0.64, 0.95]},
        {"name": "corona", "n": [13, size // 3], "p_edge": [0.2, 0.6]},
        {"name": "saidman", "n": size, "p_edge": 0.3},
    ]
    setting = f"alpha = 0.255 and C = 200 samples (3,000 on the 5-regular graph). {_IN_FULL}"
    # With few samples, noise in q would wake the first stage here.
    sparse = (
        [{"name": "random_regular", "n": 60, "degree": 5, "p_edge": 1}],
        [{"name": "two_stage", "samples": 3000}],
        48,
    )
    regular = [{"name": "random_regular", "n": 100, "degree": 8, "p_edge": 1}]
    yield Guarantee("commit_guarantee", COSTELLO, 0.573, general + regular, ["two_stage"], 192, setting, more=(sparse,))
    greedy = [{"name": "greedy_commit", "order": ["probability", "listed", "random"]}]
    yield Guarantee("greedy_guarantee", COSTELLO, 0.5, general, greedy, 4096, "")
    layers = [{"name": "four_layer", "n": 200, "p_edge": 1}]
    yield Guarantee("random_vertex_guarantee", COSTELLO, 0.50000025, general + layers, ["random_vertex"], 1024, "")
    yield Guarantee(
        "ranking_guarantee", COSTELLO, 0.69, bipartite + layers, ["ranking"], 1024, "Bipartite graphs, as claimed."
    )


def _evolving(size: int) -> Iterator[Guarantee]:
    instances: list[Any] = [
        {"name": "late_ends"},
        {"name": "s_n", "n": size},
        {"name": "saidman", "n": 2 * size, "lifetimes": ["uniform", "geometric"]},
    ]
    yield Guarantee("greedy_evolving_guarantee", AKRIDA, 0.5, instances, ["greedy_evolving"], 4096, "")


def _judge(guarantee: Guarantee, measured: list[Measured]) -> Claim:
    worst = min(measured, key=lambda m: m.row["ratio"])
    method = f"Worst of {len(measured)} cells: {worst.name}. Limits are adjusted for the number of cells."
    if worst.row["queries_mean"]:
        method += f" That cell queries {worst.row['queries_mean'] / worst.row['edges']:.0%} of the edges."
    if shares := [m.row["stage2_share"] for m in measured if "stage2_share" in m.row]:
        method += f" Stage 2 finds {worst.row['stage2_share']:.0%} of its matches,"
        method += f" and {min(shares):.0%} to {max(shares):.0%} over the grid."
    return lower_bound(*guarantee[:3], joint_limits(measured), f"{method} {guarantee.setting}".strip(), guarantee.slack)


def claims(lab: Lab) -> Iterator[Claim]:
    size = lab.profile.size
    guarantees = [*_few_queries(size), *_commit(size), *_evolving(size)]
    grids = [[cell for grid in (g[3:6], *g.more) for cell in lab.cells(*grid)] for g in guarantees]
    # All at once, so that cells of one instance share OPT and workers compile different kernels side by side.
    everything = [cell for row in itertools.zip_longest(*grids) for cell in row if cell]
    measured = {m.cell: m for m in lab.measure(everything)}
    for guarantee, grid in zip(guarantees, grids, strict=True):
        yield _judge(guarantee, [measured[cell] for cell in grid])
    half = Instance(2, [0], [1], p_edge=0.5)
    lab.remarks.append(
        f"At eps = 0.1 and p = 0.5 the papers ask for R = {formulas.sampling_rounds(0.1, 0.5):.2g} (sampling), "
        f"beta >= {formulas.edcs_beta(0.1, 0.5):.0f} (EDCS) "
        f"and R of order {formulas.cover_rounds(0.1, 0.5):.0f} (cover); "
        f"these runs use {_RULE}, there {formulas.practical_rounds(half)}.\n"
        f"At n = 100 they ask for C = {formulas.commit_samples(100):,.0f} samples (two_stage); these runs use 200."
    )
