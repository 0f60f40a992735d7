"""The papers' claims, each recomputed and given a verdict. Each model has a module with its `CHECKS`."""
