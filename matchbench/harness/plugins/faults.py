"""Say what went wrong in a user's code."""

import sys
import traceback
from pathlib import Path

import numba

from matchbench.algorithms.jit.sources import PACKAGE

_NOT_THE_USERS = (f"{PACKAGE}/", f"{Path(numba.__file__).parent}/")
_MAX_LINES = 100
"""A longer traceback loses its middle."""
_MAX_LINE_LENGTH = 600
"""An exception's message, and each line of a traceback, is cut to this many characters."""


def explain(error: BaseException) -> str:
    """An exception in one line, with the innermost place in the user's own code."""
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((str(PACKAGE), sys.prefix, sys.base_prefix, "<"))
    ]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:_MAX_LINE_LENGTH]}{place}"


def users_traceback(error: BaseException) -> str:
    """The traceback of an error and of its causes, without the frames of matchbench and Numba."""
    whole = traceback.TracebackException.from_exception(error)
    link: traceback.TracebackException | None = whole
    while link:
        link.stack[:] = [frame for frame in link.stack if not frame.filename.startswith(_NOT_THE_USERS)]
        link = link.__cause__ or link.__context__
    lines = "".join(whole.format()).replace("matchbench.algorithms.core.errors.", "").splitlines()
    if len(lines) > _MAX_LINES:
        lines[_MAX_LINES // 2 : -_MAX_LINES // 2] = ["..."]
    return "\n".join(line[:_MAX_LINE_LENGTH] for line in lines)
