"""The types that compiled code works on, and two operations that Numba lacks."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]


Records = Any
"""A structured array. Compiled code reads its fields as attributes: `node[v].mate`."""


Key = Any
"""The key of a random stream: an unsigned 64-bit integer."""


as_int = cast(Callable[[Any], int], np.int64)
"""Convert an integer to 64 bits in compiled code, where `int` would keep its narrower type."""


@intrinsic
def ones(_: Any, word: Any) -> Any:
    """Count the set bits of an integer (popcount), in compiled code."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


def records(count: int, **fields: str) -> Records:
    """A zeroed structured array with the given field types."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))
