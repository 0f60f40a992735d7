"""Set a user's algorithms against the built-in ones.

`suites` reads the instances to compare on, and `entrants` finds who takes part. `contest` runs them, with the rivals'
replications from `cache` where it has them. `tables` turns the results into the leaderboard and the paired
differences, and `verdict` puts those into words, with the commands of `advice`.
"""
