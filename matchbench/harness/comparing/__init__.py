"""Compare a user's algorithms with the built-in ones.

An entrant is an algorithm that takes part. It is "given" if the command names it, and the built-in algorithms that it
is compared with are its rivals. A case is an instance or a family of graphs, a trial is one entrant on one case, and a
duel is the paired difference of two entrants on one case.

`suites` reads the cases, and `entrants` lists the entrants. `contest` runs the trials, and takes the rivals'
replications from the cache where it can. `tables` turns the results into the leaderboard, and `duels` into the paired
differences. `answer` describes the mean differences in words, and `verdict` the differences on each instance. `advice`
writes the follow-up commands that they suggest, and `printing` shows the result in the terminal.
"""
