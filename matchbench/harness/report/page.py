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
from matchbench.harness.store.files import read_bytes, read_json, write_bytes, write_json
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.remote import Location
from matchbench.harness.store.tables import as_csv
from matchbench.harness.terminal.console import number, working

_MOST_ROWS = 2000
_LIST = ".written.json"
"""The names of the files that the last report wrote. Any others in its folder are the user's."""
_NAMED_ON_PAGE = re.compile(r"report/([\w-]+)\.(?:svg(?:, \.pdf)?</figcaption>|csv, \.tex</p>)")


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


def _kind(key: str, section: Section) -> str:
    """A column's class in the page's style sheet."""
    if any(isinstance(row.get(key), int | float) for row in section.rows):
        return "number"
    return "prose" if key == "method" else ""


def _table(files: dict[str, bytes], section: Section) -> _Table:
    """Add a section's table as CSV, with everything, and as LaTeX. That and the page leave out empty columns."""
    files[f"{section.name}.csv"] = as_csv(section.rows)
    keys = [key for key in section.columns if any(row.get(key) not in (None, "") for row in section.rows)]
    headers = [section.columns[key] for key in keys]
    cells = [[number(row.get(key)) for key in keys] for row in section.rows]
    kinds = [_kind(key, section) for key in keys]
    # Prose would not fit in a LaTeX table.
    brief = [place for place, kind in enumerate(kinds) if kind != "prose"]
    text = latex.tabular(
        [headers[place] for place in brief],
        [[line[place] for place in brief] for line in cells],
        [kinds[place] == "number" for place in brief],
    )
    files[f"{section.name}.tex"] = text.encode(errors="replace")
    return _Table(headers, cells[:_MOST_ROWS], kinds, len(cells[_MOST_ROWS:]))


def _written(files: dict[str, bytes], section: Section, formats: Sequence[str]) -> _Written:
    """Add a section's files, and return what the page shows of it."""
    charts = list(itertools.islice(section.charts, MOST_FIGURES + 1))
    figures = []
    for index, chart in enumerate(charts[:MOST_FIGURES], 1):
        name = f"{section.name}-{index}"
        images = render(chart, formats)
        for ending, data in images.items():
            files[f"{name}.{ending}"] = data
        figures.append(_Figure(name, chart.title, chart.caption, base64.b64encode(images["svg"]).decode()))
    text = section.text
    if len(charts) > MOST_FIGURES:
        text += f" Only the first {MOST_FIGURES} figures are drawn."
    table = _table(files, section) if section.rows else None
    return _Written(section.name, section.title, text, figures, table, section.remarks)


def _earlier_files(path: Location) -> list[str]:
    """What the folder's last report wrote. One that left no list names its files on its page."""
    listed = read_json(path / "report" / _LIST)
    if isinstance(listed, list):
        return listed
    page = (read_bytes(path / "report.html") or b"").decode(errors="replace")
    return [f"{stem}.{ending}" for stem in _NAMED_ON_PAGE.findall(page) for ending in ("svg", "pdf", "csv", "tex")]


def _replace_files(path: Location, files: dict[str, bytes]) -> None:
    """The list is written before the files, so that it is complete wherever the writing is cut short."""
    earlier = _earlier_files(path)
    for old in (path / "report").glob("*"):
        if old.name in earlier and old.is_file():
            old.unlink()
    write_json(path / "report" / _LIST, sorted(files))
    for name, data in files.items():
        write_bytes(path / "report" / name, data)


def write_report(folder: RunFolder, formats: Sequence[str] = ("svg",)) -> Location:
    """Write `report.html`, and the figures and tables beside it in `report/`."""
    with working("writing the report"):
        return _write_report(folder, formats)


def _write_report(folder: RunFolder, formats: Sequence[str]) -> Location:
    path = folder.path
    results = Results(folder)
    files: dict[str, bytes] = {}
    sections = [_written(files, section, formats) for section in results.sections()]
    _replace_files(path, files)
    sections = [section for section in sections if section.figures or section.table]
    warnings = list(results.warnings())
    if not sections:
        warnings.append("This run has no results to show yet.")
    html, style, script = (Path(__file__).with_suffix(end).read_text("utf-8") for end in (".html", ".css", ".js"))
    page = jinja2.Template(html, autoescape=True).render(
        title=path.resolve().name if isinstance(path, Path) else path.name,
        manifest=folder.manifest,
        sections=sections,
        formats=formats,
        warnings=warnings,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_bytes(path / "report.html", page.encode(errors="replace"))
    return path / "report.html"
