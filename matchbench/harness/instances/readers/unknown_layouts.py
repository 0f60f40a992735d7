"""Errors for a file that fits no supported format. They name the format that is nearest."""

import itertools
import re
import statistics

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.instances.readers.graphs.counted import AS_A_TABLE, fields
from matchbench.harness.instances.readers.source import HEAD, Source
from matchbench.harness.instances.readers.tables.columns import Columns
from matchbench.harness.instances.readers.tables.headers import is_number

_MAX_ODD_SHARE = 0.2
"""If at most this fraction of the lines have an unusual width, the file is damaged rather than of another layout."""
_SAMPLE_ROWS = 2000
"""The number of rows whose labels `check_labels` inspects."""
_OPEN_BRACKET = re.compile(r"[(\[{][^)\]}]*")
_BETWEEN_LABELS = re.compile(r"\s*[,;|]\s*")


def _nearest(lines: list[int], widths: list[int]) -> str:
    """Describe the most similar supported layout. `widths` are the numbers of values on the `lines`."""
    width = statistics.mode(widths)
    runs = itertools.groupby(range(len(widths)), widths.__getitem__)
    block = max((list(run) for same, run in runs if same == width), key=len)
    start = lines[block[0]]
    if 2 * len(block) <= len(widths) or width < 2:
        return "a list of neighbours (instance.format=adjlist), where each line starts with its own vertex"
    kind = "a matrix" if width > 4 or len(block) == width > 2 else "a list of edges"
    return f"{kind}, which would be the lines of {width} values from line {start} on, with no others"


def unknown_layout(source: Source) -> InputError | None:
    """For a file that could not be read: the error if its layout is unknown, or None if it just seems damaged."""
    head = [(number, fields(text)) for number, text in itertools.islice(source.content(), HEAD)]
    if len(head) < 3 or not all(is_number(word) for _, row in head for word in row):
        return None
    widths = [len(row) for _, row in head]
    usual = statistics.mode(widths)
    is_odd = [width != usual for width in widths]
    if source.format == "sized":
        is_odd[0] = False
    if not is_odd[0] and sum(is_odd) <= max(_MAX_ODD_SHARE * len(widths), 1):
        return None
    nearest = _nearest([number for number, _ in head], widths)
    return InputError(f"{source.path} is in a layout that we do not know. The nearest is {nearest}. Or {AS_A_TABLE}")


def _not_known(source: Source, why: str) -> str:
    return (
        f"{source.path} is in a layout that we do not know: {why}. The nearest is a list of edges; {AS_A_TABLE}, and "
        f"one plain label in each cell. If the file is such a list, set instance.format={source.format.split()[0]}"
    )


def check_labels(columns: Columns, source: Source) -> None:
    """Refuse labels that contain another layout's punctuation: an unclosed bracket, or a list of other labels."""
    if source.keys.get("format"):
        return
    sources, targets = (columns.text[end][:_SAMPLE_ROWS].to_pylist() for end in ("source", "target"))
    are_opened = all(_OPEN_BRACKET.fullmatch(label or "") for label in sources)
    require(not are_opened, _not_known(source, f"brackets go around its edges, as at {sources[0]!r}"))
    known = {*sources, *targets}
    for label in set(targets) - set(sources):
        parts = _BETWEEN_LABELS.split((label or "").strip("[]{}"))
        if len(parts) > 1 and known.issuperset(parts) and not is_number(label.replace(",", ".")):
            raise InputError(_not_known(source, f"the cell {label!r} lists several vertices"))


def check_one_section(source: Source) -> None:
    """Refuse a file that lists its vertices, then a line with only #, and then its edges."""
    if source.keys.get("format") or not re.search(rb"\n#\s*\n", source.data):
        return
    lines = (text for _, text in source.lines())
    vertices = [text.split()[0] for text in itertools.takewhile(lambda text: text.strip() != "#", lines)]
    ends = {end for text in lines for end in text.split()[:2]}
    declares_them = ends and len(set(vertices)) == len(vertices) and ends <= set(vertices)
    require(not declares_them, _not_known(source, "it lists its vertices, and after a line with # its edges"))
