"""The parts of `commit_lookahead`.

`prices` ranks the edges of any graph, by passing messages between neighbours. Where the best edge lies in a small
`component`, `rollouts` test that ranking on sampled futures, and the `endgame` plays the smallest components exactly.
In a larger component of likely edges, `hindsight` checks it against the maximum matchings of sampled futures.
"""
