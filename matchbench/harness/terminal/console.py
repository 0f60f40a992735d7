"""What the terminal shows. Users' text is never read as markup."""

import re
import sys
import threading
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol, TypeVar

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FIRST_BAR = 1.5
"""The seconds before a progress bar appears, so that quick work shows none."""
_FIRST_LINE = 2
"""The seconds before the first line of progress, where there is no bar."""
_NEXT_LINE = 30
"""The seconds between such lines."""
Item = TypeVar("Item")


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def tell(message: str) -> None:
    """Print a message on standard error, with control characters escaped."""
    print(printable(message), file=sys.stderr, flush=True)


def number(value: Any, digits: int = 4) -> str:
    """A cell of a table: empty if missing, and floats to `digits` decimals."""
    if value is None or value != value:
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:.{digits}f}" if value == 0 or 1e-3 <= abs(value) < 1e7 else f"{value:.{digits}g}"


def interval(low: float | None, high: float | None) -> str:
    """An interval as a cell of a table."""
    if not number(low):
        return ""
    return "exact" if low == high else f"{number(low)} to {number(high)}"


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None, width: int = 200
) -> None:
    """`width` is for output that is not a terminal."""
    table = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", pad_edge=False, collapse_padding=True)
    cells = [[printable(cell) for cell in row] for row in rows]
    for column in zip(headers, *cells, strict=True):
        # In a narrow terminal, columns of several words wrap and single words, such as numbers, stay whole.
        single = all(len(cell) <= 26 and " " not in cell for cell in column)
        table.add_column(Text(column[0]), overflow="fold", no_wrap=single)
    for row in cells:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else width).print(table)


class Show(Protocol):
    def __call__(self, share: float, detail: str = "") -> None:
        """Show the fraction that is done, with optional text. The fraction shown never decreases."""


@contextmanager
def progress(label: str, at_once: bool, began: float | None = None) -> Iterator[Show]:
    """Yield a function to call with the fraction done.

    A terminal shows a bar. Anything else gets lines of text, which a notebook overwrites in place. Unless `at_once` is
    set, work that ends quickly shows nothing.
    """
    console = Console(stderr=True)
    began = began or time.monotonic()
    has_bar = console.is_terminal or console.is_jupyter
    due = began
    if not has_bar:
        due += _FIRST_LINE
    elif not at_once:
        due += _FIRST_BAR
    bar = None
    highest = 0.0

    def update(share: float, detail: str = "") -> None:
        nonlocal due, bar, highest
        share = highest = max(share, highest)
        if bar:
            bar.update(bar.task_ids[0], completed=share, description=detail)
        elif time.monotonic() >= due and console.is_terminal:
            columns = (
                TextColumn(label),
                BarColumn(),
                TaskProgressColumn(),
                TimeElapsedColumn(),
                TextColumn("{task.description}"),
            )
            bar = stack.enter_context(Progress(*columns, console=console, transient=True, refresh_per_second=4))
            bar.update(bar.add_task(detail, total=1.0), completed=share)
        elif time.monotonic() >= due:
            due = time.monotonic() + (0.5 if has_bar else _NEXT_LINE)
            print(f"{label}: {share:.0%} {detail}".rstrip(), end="\r" if has_bar else "\n", file=sys.stderr, flush=True)

    with ExitStack() as stack:
        update(0.0)
        yield update
    if has_bar and not bar and time.monotonic() > began + _FIRST_BAR:
        print(f"{label}: done", file=sys.stderr)


def counted(items: Collection[Item], label: str) -> Iterator[Item]:
    """Yield the items, and show progress once the loop over them has taken a while."""
    began = time.monotonic()
    with ExitStack() as stack:
        show = None
        for done, item in enumerate(items):
            if show is None and time.monotonic() > began + _FIRST_BAR:
                show = stack.enter_context(progress(label, at_once=True, began=began))
            if show:
                show(done / len(items))
            yield item


@contextmanager
def working(label: str) -> Iterator[None]:
    """Print the label of a step that cannot report its progress, if it takes a while."""
    timer = threading.Timer(_FIRST_LINE, tell, [f"{label} ..."])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
