"""The randomised greedy baseline in section 1.2 of Costello, Tetali and Tripathi."""

from dataclasses import dataclass

from matchbench.algorithms.models.commit.vertex_scan import VertexScan


@dataclass(frozen=True)
class RandomVertex(VertexScan):
    """A random vertex, then random neighbours (Aronson, Dyer, Frieze and Suen)."""

    _ranked = False
