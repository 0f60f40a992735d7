"""The solver for cycles and chains that are listed in full, and ranked by several criteria in order."""
