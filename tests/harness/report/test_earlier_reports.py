"""A report removes what the one before it wrote, and nothing else."""

import pytest
from support import CASES

PLAN = ["plan", "instance=file", f"instance.path={CASES / 'arcs4.csv'}", "instance.max_cycle=2", "instance.p_arc=0.5"]
QUICK = ["replications=50", "effort=0.02", "engine=inline"]


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.glob("report/*")}


@pytest.mark.parametrize("has_list", [True, False])
def test_a_plan_without_results_leaves_no_exchange_of_one_with_them(cli, tmp_path, has_list):
    assert cli(*PLAN, *QUICK, f"results={CASES / 'passed.csv'}", "out=again")[0] == 0
    assert "report/now.csv" in files_in(tmp_path / "again")
    if not has_list:
        (tmp_path / "again/report/.written.json").unlink()
    (tmp_path / "again/report/market.csv").write_text("the user's own")
    assert cli(*PLAN, *QUICK, "out=again")[0] == 0
    assert cli(*PLAN, *QUICK, "out=fresh")[0] == 0
    assert files_in(tmp_path / "again") == files_in(tmp_path / "fresh") | {"report/market.csv"}
