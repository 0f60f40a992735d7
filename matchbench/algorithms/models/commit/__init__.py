"""Query-commit: probe one edge at a time, and take every edge that is found to exist."""
