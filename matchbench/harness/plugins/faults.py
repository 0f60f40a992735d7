"""Say what went wrong in a user's code."""

import sys
import traceback

from matchbench.algorithms.jit.sources import PACKAGE


def explain(error: BaseException) -> str:
    """An exception in one line, with the innermost place in the user's own code."""
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((str(PACKAGE), sys.prefix, sys.base_prefix, "<"))
    ]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:600]}{place}"
