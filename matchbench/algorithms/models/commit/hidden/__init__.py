"""Query-commit on a graph that is known only up to its labels. An algorithm probes pairs of places."""
