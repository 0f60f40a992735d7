"""The examples in the README, and in the manual."""

import re
import shlex
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import draw_figures
import pytest
from support import ROOT, lines_not_in, skip_if_digits_were_not_compared

import matchbench as mb
from matchbench.harness.config.yaml_files import Catalogue

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
QUICK = ("models.md", "inputs.md", "python.md")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def examples(page, language):
    """Each block of code, with the output that the page shows right below it, or ""."""
    block = r"((?:(?!```).*\n)*)```\n"
    return re.findall(rf"^```{language}\n{block}(?:\n```text\n{block})?", page.read_text(), re.M)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    marked = [pytest.param(page, id=page.name, marks=() if page.name in QUICK else pytest.mark.slow) for page in pages]
    return pytest.mark.parametrize("page", marked)


def assert_shown(shown, printed):
    assert lines_not_in(shown, printed) == [], printed


def assert_nothing_left_out(shown, printed):
    first, *_, last = shown.splitlines()
    between = printed[printed.index(first) : printed.index(last)]
    assert lines_not_in(between, shown) == []


@pages_with("sh")
def test_commands(page, cli, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for commands, shown in examples(page, "sh"):
        printed = ""
        for line in commands.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            if program == "make":
                assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
                continue
            assert program == "matchbench"
            if arguments[0] not in ("list", "status", "merge", "report") and "engine" not in line:
                arguments.append("engine=inline")
            code, text = cli(*arguments)
            assert code == 0, (line, text)
            printed += text
        assert_shown(shown, printed)
        if page.name == "README.md" and commands.startswith("matchbench compare"):
            assert_nothing_left_out(shown, printed)
    skip_if_digits_were_not_compared()


@pages_with("python")
def test_python(page, tmp_path):
    script = "\n".join(blocks(page, "python"))
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    for _, shown in examples(page, "python"):
        assert_shown(shown, result.stdout)
    skip_if_digits_were_not_compared()


def test_a_page_shows_the_output_of_its_first_command():
    for page in ROOT.glob("docs/*.md"):
        if found := examples(page, "sh") or examples(page, "python"):
            assert found[0][1], page.name


def test_the_examples_that_are_worked_by_hand():
    folder = ROOT / "examples/models"
    plan, _ = mb.plan(folder / "path.csv", budget=1, engine="inline")
    assert list(zip(plan.source, plan.target, strict=True)) == [("A", "B"), ("C", "D")]
    for file, options, opt, best in [
        ("path.csv", {"model": "commit"}, "9/8", "9/8"),
        ("square.csv", {"model": "commit"}, "11/8", "21/16"),
        ("two_days.json", {"model": "evolving"}, "5/4", "1"),
        ("types.csv", {"model": "online", "arrivals": "iid"}, "7/4", "7/4"),
    ]:
        solved = mb.exact(folder / file, engine="inline", **options)
        assert (solved.opt_fraction[0], solved.best_fraction[0]) == (opt, best), file


def texts_of(svg):
    """A figure's words and numbers. Unlike its bytes, they stay the same under another version of Matplotlib."""
    return [element.text for element in ElementTree.parse(svg).iterfind(".//{*}text")]


@pytest.mark.slow
def test_the_figures_are_those_that_the_code_draws(tmp_path):
    draw_figures.save(draw_figures.all_figures(), tmp_path)
    drawn = {svg.name: texts_of(svg) for svg in tmp_path.iterdir()}
    assert all(drawn.values())
    assert drawn == {svg.name: texts_of(svg) for svg in ROOT.glob("docs/figures/*")}, "run make figures"


@pytest.mark.parametrize(("language", "number", "edges"), [("csv", 0, 2), ("csv", 1, 1), ("json", 0, 1)])
def test_input_files(language, number, edges, tmp_path):
    (tmp_path / f"a.{language}").write_text(blocks(ROOT / "docs/inputs.md", language)[number])
    assert mb.load_instance(tmp_path / f"a.{language}").m == edges


def test_the_table_of_donors(tmp_path):
    (tmp_path / "a.csv").write_text(blocks(ROOT / "docs/inputs.md", "csv")[2])
    pool = mb.load_instance(tmp_path / "a.csv", donor_column="donor", max_chain=2)
    assert (pool.n, pool.m, pool.exchange.patients.blood_group.tolist()) == (3, 4, ["A", "O", ""])


def test_the_experiment_file(cli, tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/e.yaml").write_text(blocks(ROOT / "docs/config.md", "yaml")[0])
    code, text = cli("run", "--config-dir", ".", "experiment=e", "engine=inline", "report=false")
    assert (code, text.count(" saidman n=")) == (0, 8)


def test_links_and_names():
    for page in PAGES:
        for link in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page.name, link)
    manual = "".join(page.read_text() for page in PAGES)
    manual += (ROOT / "docs/reference.rst").read_text().replace(":: ", "`")
    assert [name for name in (*mb.__all__, *Catalogue().names("algorithm")) if f"`{name}" not in manual] == []


def test_make_finds_a_python_that_is_new_enough_or_says_what_it_needs(tmp_path):
    def planned():
        call = [shutil.which("make"), "--dry-run", "--always-make", "install"]
        return subprocess.run(call, cwd=ROOT, env={"PATH": str(tmp_path)}, capture_output=True, text=True)

    (tmp_path / "python3").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "python3").chmod(0o755)
    refusal = planned()
    assert refusal.returncode == 2
    assert refusal.stderr.count("\n") == 1
    assert "needs Python 3.11" in refusal.stderr
    (tmp_path / "python3.14").symlink_to(sys.executable)
    assert planned().stdout.startswith("python3.14 -m venv")
