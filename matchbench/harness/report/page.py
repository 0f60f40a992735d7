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
from matchbench.harness.report.charts import Drawable, render
from matchbench.harness.report.section import MAX_FIGURES, Section
from matchbench.harness.report.sections import Results
from matchbench.harness.store.files import read_bytes, read_json, write_bytes, write_json
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.remote import Location
from matchbench.harness.store.tables import as_csv
from matchbench.harness.terminal.console import number, working

_MAX_ROWS = 2000
"""Caps the rows of a table on the page, to keep the page small. The table's files have every row."""
_LIST = ".written.json"
"""Lists the files that the last report wrote. Any other files in the report's folder are the user's."""
_NAMED_ON_PAGE = re.compile(r"report/([\w-]+)\.(?:svg(?:, \.pdf)?</figcaption>|csv, \.tex</p>)")


class _Figure(NamedTuple):
    """A chart, with the stem of its files' names and its SVG in base64."""

    chart: Drawable
    name: str
    image: str


class _Table(NamedTuple):
    """A table as text. `kinds` has each column's CSS class, and `hidden` counts the rows that are not on the page."""

    headers: list[str]
    rows: list[list[str]]
    kinds: list[str]
    hidden: int


class _Written(NamedTuple):
    """A section, with its figures and table as the page shows them."""

    section: Section
    figures: list[_Figure]
    table: _Table | None


def _kind(key: str, section: Section) -> str:
    """A column's class in the page's style sheet."""
    if any(isinstance(row.get(key), int | float) for row in section.rows):
        return "number"
    return "prose" if key == "method" else ""


def _table(files: dict[str, bytes], section: Section) -> _Table:
    """Add a section's table to `files`, as CSV and as LaTeX. Only the CSV keeps the empty columns."""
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
    return _Table(headers, cells[:_MAX_ROWS], kinds, len(cells[_MAX_ROWS:]))


def _written(files: dict[str, bytes], section: Section, formats: Sequence[str]) -> _Written:
    """Add a section's files, and return what the page shows of it."""
    charts = list(itertools.islice(section.charts, MAX_FIGURES + 1))
    figures = []
    for index, chart in enumerate(charts[:MAX_FIGURES], 1):
        name = f"{section.name}-{index}"
        images = render(chart, formats)
        for ending, data in images.items():
            files[f"{name}.{ending}"] = data
        figures.append(_Figure(chart, name, base64.b64encode(images["svg"]).decode()))
    if len(charts) > MAX_FIGURES:
        section = section._replace(text=f"{section.text} Only the first {MAX_FIGURES} figures are drawn.")
    table = _table(files, section) if section.rows else None
    return _Written(section, figures, table)


def _earlier_files(path: Location) -> list[str]:
    """The files that the folder's last report wrote. If it left no list, their names are read from its page."""
    listed = read_json(path / "report" / _LIST)
    if isinstance(listed, list):
        return listed
    page = (read_bytes(path / "report.html") or b"").decode(errors="replace")
    return [f"{stem}.{ending}" for stem in _NAMED_ON_PAGE.findall(page) for ending in ("svg", "pdf", "csv", "tex")]


def _replace_files(path: Location, files: dict[str, bytes]) -> None:
    """Replace the last report's files. The list is written first, so that it is complete after an interruption."""
    earlier = _earlier_files(path)
    for old in (path / "report").glob("*"):
        if old.name in earlier and old.is_file():
            old.unlink()
    write_json(path / "report" / _LIST, sorted(files))
    for name, data in files.items():
        write_bytes(path / "report" / name, data)


@working("writing the report")
def write_report(folder: RunFolder, formats: Sequence[str] = ("svg",)) -> Location:
    """Write `report.html`, and the figures and tables beside it in `report/`."""
    path = folder.path
    results = Results(folder)
    files: dict[str, bytes] = {}
    sections = [_written(files, section, formats) for section in results.sections()]
    _replace_files(path, files)
    sections = [written for written in sections if written.figures or written.table]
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
