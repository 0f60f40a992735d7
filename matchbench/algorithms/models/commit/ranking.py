"""The Ranking baseline in section 1.2 of Costello, Tetali and Tripathi, on general graphs."""

from dataclasses import dataclass

from matchbench.algorithms.models.commit.vertex_scan import VertexScan


@dataclass(frozen=True)
class Ranking(VertexScan):
    """One random order of the vertices decides both who chooses and whom they try first."""

    _ranked = True
