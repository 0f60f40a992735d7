"""Write a run folder's report: one page, and its figures and tables as files."""

import base64
import hashlib
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from matchbench.harness.report import latex
from matchbench.harness.report.charts import render
from matchbench.harness.report.section import MOST_FIGURES, Section
from matchbench.harness.report.sections import Results
from matchbench.harness.store.files import write_bytes
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.tables import write_csv
from matchbench.harness.terminal.console import number

_MOST_ROWS = 2000
_OWN_FILE = re.compile(
    r"(bounds?|claims|tests|pairs|plan|exact|sweep|ratios|queries|differences|summary|figures"
    r"|leaderboard|comparison|standings)(-\d+)?\.(svg|pdf|csv|tex)"
)


class _Figure(NamedTuple):
    name: str
    title: str
    caption: str
    image: str


class _Table(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    kinds: list[str]
    hidden: int


class _Written(NamedTuple):
    name: str
    title: str
    text: str
    figures: list[_Figure]
    table: _Table | None
    remarks: Sequence[tuple[str, str | None]]


def _table(folder: Path, section: Section) -> _Table:
    """The page and the LaTeX file leave out columns that are empty; the CSV file has everything."""
    write_csv(folder / f"{section.name}.csv", section.rows)
    keys = [key for key in section.columns if any(row.get(key) not in (None, "") for row in section.rows)]
    cells = [[number(row.get(key)) for key in keys] for row in section.rows]
    numeric = [any(isinstance(row.get(key), int | float) for row in section.rows) for key in keys]
    headers, brief = [section.columns[key] for key in keys], [key != "method" for key in keys]
    lines = [[*itertools.compress(line, brief)] for line in (headers, *cells)]
    text = latex.tabular(lines[0], lines[1:], [*itertools.compress(numeric, brief)])
    write_bytes(folder / f"{section.name}.tex", text.encode(errors="replace"))
    kinds = [
        "number" if is_number else "" if is_brief else "prose"
        for is_number, is_brief in zip(numeric, brief, strict=True)
    ]
    return _Table(headers, cells[:_MOST_ROWS], kinds, len(cells[_MOST_ROWS:]))


def _written(folder: Path, section: Section, formats: Sequence[str]) -> _Written:
    charts, figures = list(itertools.islice(section.charts, MOST_FIGURES + 1)), []
    for index, chart in enumerate(charts[:MOST_FIGURES], 1):
        name, files = f"{section.name}-{index}", render(chart, formats)
        for ending, data in files.items():
            write_bytes(folder / f"{name}.{ending}", data)
        figures.append(_Figure(name, chart.title, chart.caption, base64.b64encode(files["svg"]).decode()))
    text = section.text + f" Only the first {MOST_FIGURES} figures are drawn." * (len(charts) > MOST_FIGURES)
    table = _table(folder, section) if section.rows else None
    return _Written(section.name, section.title, text, figures, table, section.remarks)


def write_report(folder: RunFolder, formats: Sequence[str] = ("svg",)) -> Path:
    """Write `report.html`, and the figures and tables beside it in `report/`."""
    path, results = folder.path, Results(folder)
    for old in (path / "report").glob("*"):
        if _OWN_FILE.fullmatch(old.name):
            old.unlink()
    sections = [_written(path / "report", section, formats) for section in results.sections()]
    sections = [section for section in sections if section.figures or section.table]
    html, style, script = (Path(__file__).with_suffix(end).read_text("utf-8") for end in (".html", ".css", ".js"))
    page = jinja2.Template(html, autoescape=True).render(
        title=path.resolve().name,
        manifest=folder.manifest,
        sections=sections,
        formats=formats,
        warnings=[*results.warnings(), *["This run has no results to show yet."] * (not sections)],
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_bytes(path / "report.html", page.encode(errors="replace"))
    return path / "report.html"
