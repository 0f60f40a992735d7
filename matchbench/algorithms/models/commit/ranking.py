"""Ranking on general graphs.

It is a baseline in section 1.2 of Costello, Tetali and Tripathi, "Stochastic Matching with Commitment" (2012).
"""

from dataclasses import dataclass

from matchbench.algorithms.models.commit.vertex_scan import VertexScan


@dataclass(frozen=True)
class Ranking(VertexScan):
    """Visit the vertices in a random order, and let each probe its neighbours in that same order."""

    _ranked = True
