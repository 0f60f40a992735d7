"""What the generators of kidney pools have in common."""

from matchbench.algorithms.core.errors import require

_MAX_PAIRS = 12_000


def check_counts(generator: str, n: int, altruists: int) -> None:
    require(1 <= n <= _MAX_PAIRS, f"instance.n must be from 1 to {_MAX_PAIRS:,} for {generator}, not {n}")
    require(0 <= altruists <= _MAX_PAIRS, f"instance.altruists must be from 0 to {_MAX_PAIRS:,}, not {altruists}")


def labels_of(n: int, altruists: int) -> list[int | str]:
    return [*range(n), *(f"altruist {number}" for number in range(altruists))]
