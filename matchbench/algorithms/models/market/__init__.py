"""A market over time: pairs and altruists come and go, and a policy chooses when to match whom.

`part` says what market an instance is. Each replication is a `history` of it, whose people come from one of the
`populations` by way of `drawing`. `listing` finds a history's cycles and chains, both for the hindsight `optimum` and
for the policies. The compiled `rules` apply a policy's moves, `moves` is what Python sees of them, and `outcomes` says
what became of the pairs.
"""
