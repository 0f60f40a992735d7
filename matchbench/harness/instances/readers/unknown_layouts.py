"""Say of lines of numbers that fit no format that their layout is unknown, and which known one is nearest."""

import itertools
import statistics

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.instances.readers.counted import AS_A_TABLE, fields
from matchbench.harness.instances.readers.headers import is_number
from matchbench.harness.instances.readers.source import HEAD, Source

_FEW = 0.2
"""Up to this share of the lines may differ from the others in a file that is merely damaged."""


def _nearest(lines: list[int], widths: list[int]) -> str:
    """`widths` are the numbers of values on those lines."""
    width = statistics.mode(widths)
    runs = itertools.groupby(range(len(widths)), widths.__getitem__)
    block = max((list(run) for same, run in runs if same == width), key=len)
    start = lines[block[0]]
    if 2 * len(block) <= len(widths) or width < 2:
        return "a list of neighbours (instance.format=adjlist), where each line starts with its own vertex"
    kind = "a matrix" if width > 4 or len(block) == width > 2 else "a list of edges"
    return f"{kind}, which would be the lines of {width} values from line {start} on, with no others"


def unknown_layout(source: Source) -> InputError | None:
    """For a file that could not be read, the error if it has no layout of ours, and None if it is a damaged one."""
    head = [(number, fields(text)) for number, text in itertools.islice(source.content(), HEAD)]
    if len(head) < 3 or not all(is_number(word) for _, row in head for word in row):
        return None
    widths = [len(row) for _, row in head]
    usual = statistics.mode(widths)
    is_odd = [width != usual for width in widths]
    if source.format == "sized":
        is_odd[0] = False
    if not is_odd[0] and sum(is_odd) <= max(_FEW * len(widths), 1):
        return None
    nearest = _nearest([number for number, _ in head], widths)
    return InputError(f"{source.path} is in a layout that we do not know. The nearest is {nearest}. Or {AS_A_TABLE}")
