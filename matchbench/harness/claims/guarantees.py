"""Test a claim that a ratio is at least some constant on every graph, on a grid of hard instances."""

from collections.abc import Sequence

from matchbench.harness.claims.lab import Check, Control, Lab, Measured, joint_limits
from matchbench.harness.claims.verdicts import Claim, lower_bound

IN_FULL = "The bound is taken in full (eps = 0)."


def _on_worst_cell(
    name: str, paper: str, bound: float, measured: Sequence[Measured], setting: str, allows_eps: bool
) -> Claim:
    """Test that every cell reaches the bound.

    With `allows_eps`, the threshold is the worst cell's expectation in its experiment file: the bound less any eps.
    """
    worst = min(measured, key=lambda m: m.row.ratio)
    slack = bound - (worst.cell.expect.at_least or bound) if allows_eps else 0
    method = f"Worst of {len(measured)} cells: {worst.name}. Limits are adjusted for the number of cells."
    # On a hidden graph the queries are of vertex pairs, most of which are not edges.
    if worst.row.queries_mean and "hidden labels" not in worst.cell.instance.features:
        method += f" That cell queries {worst.row.queries_mean / worst.row.edges:.0%} of the edges."
    if shares := [m.row.extras["stage2_share"] for m in measured if "stage2_share" in m.row.extras]:
        method += f" Stage 2 finds {worst.row.extras['stage2_share']:.0%} of its matches,"
        method += f" and {min(shares):.0%} to {max(shares):.0%} over the grid."
    return lower_bound(name, paper, bound, joint_limits(measured), f"{method} {setting}".strip(), slack)


def guarantee(paper: str, bound: float, setting: str, *controls: Control) -> Check:
    """A guarantee that is tested on the experiment file of its own name. `setting` is added to its method's text."""

    def judge(lab: Lab, name: str) -> Claim:
        return _on_worst_cell(name, paper, bound, lab.measure(name), setting, allows_eps=True)

    return Check(judge, sampled=True, controls=controls)


def on_grid_of(grid: str, paper: str, bound: float, setting: str, control: Control) -> Check:
    """A stronger guarantee for an algorithm that already has the experiment file `grid`.

    Cells in which vertices drop out are skipped, since none of these guarantees is claimed for them.
    """

    def judge(lab: Lab, name: str) -> Claim:
        measured = [m for m in lab.measure(grid) if "vertex dropouts" not in m.cell.instance.features]
        return _on_worst_cell(name, paper, bound, measured, f"The grid is that of {grid}. {setting}", allows_eps=False)

    return Check(judge, controls=(control,))
