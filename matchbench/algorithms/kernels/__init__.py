"""Exact solvers for one graph: `matching`, `exchange` (cycles and chains), and `linear` (programs for HiGHS)."""
