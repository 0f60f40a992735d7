"""Size limits on inputs, which are checked before any memory is allocated."""

from matchbench.algorithms.core.errors import require

MAX_VERTICES = 50_000_000
"""The most vertices in an instance."""
MAX_EDGES = 50_000_000
"""The most edges in an instance."""

MAX_WEIGHT = 1e100
"""The largest weight, so that squares of sums of weights stay finite."""
MAX_FILE_BYTES = 4 << 30
"""The largest size of an input file after decompression."""
MAX_LIFE_DAYS = 100_000_000
"""The largest sum of the vertices' lifetimes, in days. A probability is stored for each of those days."""
MAX_DEPTH = 100
"""The deepest nesting in a JSON, YAML or XML document."""
MAX_EXPANSION = 20
"""How many times its own size a document may grow through aliases or entities."""


def check_size(what: object, vertices: float = 0, edges: float = 0) -> None:
    require(vertices >= 0 and edges >= 0, f"{what}: a size cannot be negative")
    require(vertices <= MAX_VERTICES, f"{what}: {vertices:,.0f} vertices is over the limit of {MAX_VERTICES:,}")
    require(edges <= MAX_EDGES, f"{what}: {edges:,.0f} edges is over the limit of {MAX_EDGES:,}")


def check_life_days(what: object, days: float) -> None:
    require(
        days <= MAX_LIFE_DAYS,
        f"{what}: lifetimes of {days:,.0f} days in all are over the limit of {MAX_LIFE_DAYS:,}",
    )


def check_bytes(path: str, size: int) -> None:
    require(size <= MAX_FILE_BYTES, f"{path} is over the limit of {MAX_FILE_BYTES / 2**30:g} GiB, unpacked")
