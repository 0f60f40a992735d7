import base64
import csv
import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pandas as pd
import pytest
from support import inline, replications, summary

import matchbench as mb
from matchbench.harness.report.latex import tabular
from matchbench.harness.store.tables import write_csv

LABELS = ["<b>x</b>", "=1+1", "a_b% $\\foo$"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    algorithms = [
        {"name": "matching_cover", "rounds": [1, 2], "max_degree": i + 1, "label": label}
        for i, label in enumerate(LABELS)
    ]
    inline({"name": "corona", "p_edge": 0.4, "label": "</title><i>"}, algorithms, replications=2000, out=out)
    mb.report(out)
    return out


def test_labels_stay_text(folder):
    page = (folder / "report.html").read_text()
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>" not in page
    assert "<i>" not in page
    assert "'=1+1" in set(pd.read_csv(folder / "report/summary.csv").algorithm)
    tex = (folder / "report/summary.tex").read_text()
    assert r"a\_b\% \$\textbackslash{}foo\$" in tex
    assert r"\textless{}b\textgreater{}x" in tex
    assert set(LABELS) <= set(ElementTree.parse(folder / "report/sweep-1.svg").getroot().itertext())


def test_the_page_is_self_contained_and_its_figures_are_files(folder):
    sources = re.findall(r'src="([^"]*)"', (folder / "report.html").read_text())
    embedded = {base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")) for source in sources}
    assert embedded == {path.read_bytes() for path in folder.glob("report/*.svg")}
    assert {path.stem for path in folder.glob("report/*.pdf")} == {
        "sweep-1",
        "ratios-1",
        "queries-1",
        "differences-1",
    }


def test_paired_differences_equal_a_direct_computation(folder):
    rows, cells = replications(folder).set_index("cell"), summary(folder).sort_values("ratio")
    best, worst = rows.loc[cells.cell.iloc[-1]], rows.loc[cells.cell.iloc[0]]
    gap, opt = best.alg.to_numpy() - worst.alg.to_numpy(), best.opt.to_numpy()
    value = gap.sum() / opt.sum()
    half = 1.96 * (gap - value * opt).std() / len(gap) ** 0.5 / opt.mean()
    found = pd.read_csv(folder / "report/differences.csv").sort_values("difference", key=abs).iloc[-1]
    assert abs(found.difference) == pytest.approx(value)
    assert (found.high - found.low) / 2 == pytest.approx(half, rel=0.08)


def test_a_partial_run(tmp_path):
    for count in (64, 640):
        inline("corona", ["sampling", "edcs"], p_edge=0.5, replications=count, out=tmp_path)
    (tmp_path / "summary.parquet").unlink()
    min(tmp_path.glob("replications/*")).unlink()
    assert "This run is partial" in mb.report(tmp_path).read_text()
    assert pd.read_csv(tmp_path / "report/differences.csv").replications.tolist() == [576]


@pytest.mark.slow
@pytest.mark.parametrize("again", [{}, {"p_edge": [0.4, 0.6]}])
def test_an_edited_pool_is_not_shown_under_the_old_one_s_name(tmp_path, capsys, again):
    for edges, options in (("a,b\nb,c\n", {}), ("a,b\nb,c\nc,d\n", again)):
        (tmp_path / "pool.csv").write_text(f"source,target\n{edges}")
        settings = {"p_edge": [0.3, 0.5], "replications": 64, "out": tmp_path / "o"} | options
        inline(tmp_path / "pool.csv", {"name": "sampling", "rounds": [1, 2]}, **settings)
    assert again or "4 stored cells are computed again: the instance pool.csv has changed" in capsys.readouterr().err
    mb.report(tmp_path / "o")
    rows = pd.read_csv(tmp_path / "o/report/summary.csv")
    assert rows.groupby("instance").edges.unique().map(list).tolist() in ([[2], [3]], [[3], [2]])
    assert rows.instance.str.contains("earlier").tolist() == (rows.edges == 2).tolist()


@pytest.mark.parametrize("label", ["x;=1+1;", "x\t=1+1", "x\n@a", 'x;"=1"', "a, b", "-1", 'say "a"'])
def test_no_separator_makes_a_formula_of_a_label(tmp_path, label):
    write_csv(tmp_path / "a.csv", [{"first": label, "second": label, "number": -1.5}])
    text = (tmp_path / "a.csv").read_text()
    for separator in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["second"].replace("'", ""), row["number"]) == (label, "-1.5")


def ranking(folder):
    return pd.read_csv(folder / "report/ratios.csv").set_index("variant")


def test_where_queries_are_the_cost_the_ranking_is_at_equal_queries(tmp_path):
    algorithms = [{"name": "random_k", "k": [1, 3, 40]}, {"name": "matching_cover", "rounds": [1, 2, 3, 9]}]
    hubs = {"name": "hubs", "t": 20, "hubs": 3, "p_edge": 0.5}
    inline(hubs, [*algorithms, "omniscient", "fractional"], replications=1000, out=tmp_path, report=True)
    rows = ranking(tmp_path)
    assert rows.ratio["random_k k=3"] > rows.ratio["matching_cover rounds=1"]
    assert (rows["rank"]["matching_cover rounds=1"], rows["rank"]["random_k k=3"]) == (1, 2)
    assert rows.remark.dropna().to_dict() == {
        "omniscient": "ceiling",
        "random_k k=40": "queries everything",
        "fractional": "sees the realisation",
    }
    assert list(rows.index[[0, -2, -1]]) == list(rows.index[rows["rank"].isna()])


def test_more_queries_than_anyone_else_earn_no_rank(tmp_path):
    algorithms = [{"name": "random_k", "k": 8}, {"name": "matching_cover", "rounds": 2}]
    inline({"name": "complete", "n": 30, "p_edge": 0.3}, algorithms, replications=200, out=tmp_path, report=True)
    rows = ranking(tmp_path)
    assert list(rows.index) == ["matching_cover", "random_k"]
    assert rows.ratio.is_monotonic_increasing
    assert rows.remark["random_k"] == "no other algorithm makes as many queries"


def test_elsewhere_the_ranking_is_by_ratio_below_the_ceiling(tmp_path):
    inline("three_paths", ["greedy_commit", "optimal_commit", "ranking"], replications=500, out=tmp_path, report=True)
    assert ranking(tmp_path)["rank"].fillna(0).to_dict() == {"optimal_commit": 0, "ranking": 1, "greedy_commit": 2}


def test_the_ranking_comes_first_and_a_bound_stands_only_by_its_algorithm(tmp_path):
    algorithms = [{"name": "random_k", "k": [1, 2]}, {"name": "edcs", "label": "mine"}]
    inline("corona", algorithms, p_edge=0.5, replications=500, out=tmp_path)
    page = mb.report(tmp_path).read_text()
    assert re.findall('<h2 id="(.*?)"', page) == ["ratios", "queries", "sweep", "differences", "summary"]
    assert pd.read_csv(tmp_path / "report/ratios.csv")["rank"].dropna().is_monotonic_increasing
    assert re.findall("proved for ([^<]*)", (tmp_path / "report/queries-1.svg").read_text()) == ["mine: 0.6667"]
    inline("corona", algorithms[0], p_edge=0.5, replications=500, out=tmp_path / "alone", report=True)
    assert not any("proved" in path.read_text() for path in tmp_path.glob("alone/report/*.svg"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(folder, tmp_path):
    (tmp_path / "odd.tex").write_text(tabular(["[a]", "*"], [["Zoë ß 東京 ą", "\0^~"]], [False, True]))
    inputs = "".join(f"\\input{{{path}}}\n\n" for path in (*folder.glob("report/*.tex"), "odd.tex"))
    (tmp_path / "a.tex").write_text(f"\\documentclass{{article}}\\begin{{document}}\n{inputs}\\end{{document}}")
    result = subprocess.run(
        ["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True
    )
    assert result.returncode == 0, result.stdout[-900:]


def test_a_run_that_changes_nothing_keeps_the_report_and_any_other_writes_it_anew(cli, tmp_path):
    page = tmp_path / "a/report.html"

    def is_written_by(*keys):
        before = page.stat().st_ino if page.exists() else None
        assert cli("run", "instance=gnp", "instance.p_edge=0.5", "algorithm=ranking", "out=a", *keys)[0] == 0
        return page.stat().st_ino != before

    assert [is_written_by("replications=50") for _ in range(2)] == [True, False]
    assert is_written_by("replications=60")
    assert is_written_by("replications=60", "expect.at_least=0.1")
    next(tmp_path.glob("a/report/*.csv")).unlink()
    assert is_written_by("replications=60", "expect.at_least=0.1")
    page.write_text("spoilt")
    assert is_written_by("replications=60", "expect.at_least=0.1")
