"""Write tables as LaTeX that compiles without any package."""

import re
from collections.abc import Sequence
from unicodedata import normalize

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}
    | dict.fromkeys("\r\n\t", " ")
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def _typesettable(match: re.Match[str]) -> str:
    """Keep a Latin letter with a common accent. Write any other character as its code point, or pdfLaTeX may stop."""
    known = re.fullmatch(
        r"[a-zA-Z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]|[ßæÆøØłŁœŒ]", normalize("NFD", match[0])
    )
    return match[0] if known and match[0] < "\u0180" else f"(U+{ord(match[0]):04X})"


def tabular(headers: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool]) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(re.sub("[^ -~]", _typesettable, cell.translate(_ESCAPES)) for cell in cells) + r" \\"

    opening = r"\begin{tabular}{" + "".join("r" if right else "l" for right in numeric) + "}"
    return "\n".join([opening, r"\hline", line(headers), r"\hline", *map(line, rows), r"\hline", r"\end{tabular}", ""])
