"""What the terminal shows. Users' text is never read as markup."""

import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def tell(message: str) -> None:
    """One line on standard error."""
    print(_printable(message), file=sys.stderr, flush=True)


def number(value: Any, digits: int = 4) -> str:
    """A cell of a table: empty if missing, and floats to `digits` decimals."""
    if value is None or value != value:
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.{digits}f}" if value == 0 or 1e-3 <= abs(value) < 1e7 else f"{value:.{digits}g}"


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None, width: int = 200
) -> None:
    """`width` is for output that is not a terminal."""
    table = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", pad_edge=False, collapse_padding=True)
    cells = [[_printable(cell) for cell in row] for row in rows]
    for column in zip(headers, *cells, strict=True):
        # In a narrow terminal, columns of several words wrap and single words, such as numbers, stay whole.
        single = all(len(cell) <= 26 and " " not in cell for cell in column)
        table.add_column(Text(column[0]), overflow="fold", no_wrap=single)
    for row in cells:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else width).print(table)


@contextmanager
def progress(label: str, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share done: a bar on a terminal, else a line now and then."""
    console = Console(stderr=True)
    if shown and console.is_terminal:
        columns = TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
            task = bar.add_task(label, total=1.0)
            yield lambda share: bar.update(task, completed=share)
        return
    due = time.monotonic() + 10

    def update(share: float) -> None:
        nonlocal due
        if shown and time.monotonic() > due:
            due = time.monotonic() + 30
            tell(f"{label}: {share:.0%}")

    yield update
