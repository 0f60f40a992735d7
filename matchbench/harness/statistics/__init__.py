"""From replications to exact tallies, intervals, verdicts and the summary."""
