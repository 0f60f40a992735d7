"""Set a user's algorithms against the built-in ones.

`suites` reads the cases to compare on, each an instance or a family, and `entrants` finds who takes part. `contest`
runs a trial of each entrant on each case, with the rivals' replications from the cache where it has them. `tables`
turns the results into the leaderboard, and `duels` into the paired differences. `answer` puts those on the mean into
words, and `verdict` those on each instance, with the commands of `advice`.
"""
