"""Turn the tallies of replications into estimates, confidence intervals, verdicts and the summary table."""
