"""The parts of `market_lookahead`.

A policy is told nothing of a market's rates, so it learns them as the history unfolds: in `census` who is there and
how people come and go, and in `offers` what newcomers are worth to those who wait. A `menu` lists the exchanges that
are possible now, and `prices` weighs them against each other and against sampled offers.

All of it reads only what `Market` shows to a policy in Python: the people present, their arcs, and past tests.
"""
