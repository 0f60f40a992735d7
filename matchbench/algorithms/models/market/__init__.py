"""A dynamic matching market: pairs and altruists arrive and leave, and a policy chooses when to match whom.

`part` holds a market's parameters. Each replication is a `history`, which one of the `populations` samples with the
compiled code in `drawing`. `listing` finds a history's cycles and chains, both for the hindsight `optimum` and for the
policies. The compiled `rules` apply a policy's moves, `moves` is their Python interface, and `outcomes` computes the
loss, the waiting time and the other measures.
"""
