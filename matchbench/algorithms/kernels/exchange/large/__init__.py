"""The solver for large components: column generation, with heuristics and branch and bound for whole solutions."""
