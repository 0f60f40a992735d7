"""The examples in the README, and in the manual."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import matchbench as mb
from matchbench.harness.config.yaml_files import Catalogue

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("sh")
def test_commands(page, cli, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "matchbench":
            code, text = cli(*arguments, *["engine=inline"] * (arguments[0] not in ("list", "report")))
            assert code == 0, (line, text)
        else:
            assert program == "make"
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()


@pages_with("python")
def test_python(page, tmp_path):
    script = "\n".join(blocks(page, "python"))
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(("language", "number", "edges"), [("csv", 0, 2), ("csv", 1, 1), ("json", 0, 1)])
def test_input_files(language, number, edges, tmp_path):
    (tmp_path / f"a.{language}").write_text(blocks(ROOT / "docs/inputs.md", language)[number])
    assert mb.load_instance(tmp_path / f"a.{language}").m == edges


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
    assert [name for name in (*mb.__all__, *Catalogue().names("algorithm")) if f"`{name}" not in manual] == []


def test_make_finds_a_python_that_is_new_enough_or_says_what_it_needs(tmp_path):
    def planned():
        call = [shutil.which("make"), "--dry-run", "--always-make", "install"]
        return subprocess.run(call, cwd=ROOT, env={"PATH": str(tmp_path)}, capture_output=True, text=True)

    (tmp_path / "python3").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "python3").chmod(0o755)
    refusal = planned()
    assert (refusal.returncode, refusal.stderr.count("\n"), "needs Python 3.11" in refusal.stderr) == (2, 1, True)
    (tmp_path / "python3.14").symlink_to(sys.executable)
    assert planned().stdout.startswith("python3.14 -m venv")
