"""Choose the delimiter of a text file, and split its lines into cells."""

import csv
import itertools
import re
from collections.abc import Sequence

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.instances.readers.source import Line, Source
from matchbench.harness.instances.readers.tables.grids import Rows, width_of
from matchbench.harness.instances.readers.tables.headers import Layout, is_number

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
_MIXED = "mixed"
"""The value of `instance.delimiter` that splits at commas, semicolons, bars and white space alike."""
_ANY_DELIMITER = re.compile(r"\s*[,;|]\s*|\s+")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
COMMENT = ("#", "%")


def chosen_delimiter(source: Source) -> str | None:
    """The delimiter that the user has set, either by name or literally."""
    chosen = source.keys.get("delimiter")
    if chosen is None or chosen == _MIXED:
        return chosen
    if chosen in _DELIMITERS:
        return _DELIMITERS[chosen]
    require(
        re.fullmatch(r'[^\w"\r\n\0]+', chosen),
        f"instance.delimiter must be {', '.join(_DELIMITERS)}, {_MIXED} or the marks themselves, not {chosen!r}",
    )
    return chosen


def split(text: str, delimiter: str) -> list[str]:
    """The cells of one line. The delimiter " " stands for any white space, and then a comment may follow an edge."""
    if delimiter == _MIXED:
        return _ANY_DELIMITER.split(text)
    if len(delimiter) > 1:
        return text.split(delimiter)
    if delimiter != " ":
        return next(csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    if '"' in text:
        words = [quoted.replace('""', '"') or plain for quoted, plain in _WORD.findall(text)]
    else:
        words = text.split()
    if "#" in text:
        for index in range(2, len(words)):
            if words[index].startswith("#"):
                return words[:index]
    return words


def rows_of(source: Source, delimiter: str) -> Rows:
    if delimiter == " " or len(delimiter) > 1:
        yield from ((number, split(text, delimiter)) for number, text in source.lines())
        return
    # Space after a closing quote is harmless, so the reader is lenient and open quotes are found here.
    reader = csv.reader(itertools.chain(source.stream(), ["\n"]), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and row and row[-1].endswith("\n"):
                raise InputError(f"{source.at(start)}: a quote is never closed{source.cut_hint(start)}")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source.at(start)}: {error}") from None


def header_delimiter(source: Source, layout: Layout) -> str | None:
    """The delimiter under which one of the first lines is a header."""
    if source.keys.get("header") is False and not layout.is_extra:
        return None
    chosen = chosen_delimiter(source)
    candidates = [chosen] if chosen and not layout.is_extra else ",;\t| "
    for index, (_, line) in enumerate(source.head):
        for delimiter in candidates:
            words = split(line, delimiter)
            if layout.is_header(words) and (
                delimiter != " " or _heads_a_table(words, source.head[index + 1 :], layout)
            ):
                return delimiter
    return None


def _heads_a_table(words: list[str], after: Sequence[Line], layout: Layout) -> bool:
    """Whether words that white space separates are a header, and not a sentence with "from" and "to" in it."""
    if words[0].startswith(COMMENT):
        return False
    return all(map(layout.meaning, words)) or {len(split(text, " ")) for _, text in after[:5]} == {len(words)}


def _have_equal_widths(rows: Sequence[list[str]]) -> bool:
    """Whether all the rows have the same number of cells, and more than one."""
    widths = {width_of(row) for row in rows}
    return len(widths) == 1 and min(widths) > 1


def bare_delimiter(lines: Sequence[Line], source: Source) -> str:
    """For a file without a header, the delimiter that gives all the first lines the same number of cells."""
    if chosen := chosen_delimiter(source):
        return chosen
    rows_by_mark = {mark: [split(text, mark) for _, text in lines] for mark in "\t;,| "}
    even = [mark for mark, rows in rows_by_mark.items() if _have_equal_widths(rows)]
    words = rows_by_mark[" "]

    # Choose white space only if no other delimiter remains inside a label, and only numbers follow the labels.
    labels = "".join(label for row in words for label in row[:2])
    labels_hold_a_mark = any(mark in labels for mark in even if mark not in " |")
    below_a_header = words[1:] or words
    values_are_numbers = all(is_number(word) for row in below_a_header for word in row[2:])
    if " " not in even or labels_hold_a_mark or not values_are_numbers:
        if even:
            return even[0]
        first_word = lines[0][1].split(" ")[0]
        return next((mark for mark in "\t;," if mark in first_word), " ")

    tabbed = rows_by_mark["\t"]
    labels_are_numbers = all(is_number(word) for row in words for word in row[:2])
    if "\t" in even and tabbed != words and not labels_are_numbers:
        has_spaces = any(" " in cell.strip() for row in tabbed for cell in row)
        hint = "has tabs and spaces, so its labels are unclear; set instance.delimiter=tab or instance.delimiter=space"
        require(not has_spaces, f"{source.at(lines[0][0])}: this line {hint}")
    return " "


def check_one_delimiter(lines: Sequence[Line], delimiter: str, source: Source) -> None:
    """Refuse a guessed delimiter if, on every line, the labels still contain a second delimiter and a number."""

    def has_second(text: str) -> bool:
        labels = [label.strip() for label in split(text, delimiter)[:2]]
        pieces = [piece for label in labels for piece in _ANY_DELIMITER.split(label)]
        is_marked = any(re.search(r"\S[,;|]\S", label) for label in labels)
        has_number = is_number(pieces[-1]) if is_marked else all(map(is_number, pieces))
        return '"' not in text and len(pieces) > 2 and has_number

    if source.keys.get("delimiter") is None and all(has_second(text) for _, text in lines):
        name = next(name for name, mark in _DELIMITERS.items() if mark == delimiter)
        raise InputError(
            f"{source.at(lines[0][0])}: {lines[0][1][:40]!r} seems to have two delimiters; set instance.delimiter="
            f"{_MIXED} to cut at both, or instance.delimiter={name} if the other is part of a label"
        )
