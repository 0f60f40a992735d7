"""Kidney exchange, as every model and planner sees it.

`pool`             Pairs, altruists and arcs, with the caps on cycles and chains.
`people`           Donors and patients, and the table of what is known of a person.
`keys`             The `instance.*` keys that make an instance a pool, such as `max_cycle` and `p_arc`.
`patient_weights`  Weights that favour some patients.
`swap_donors`      The donors behind a pool that is reduced to its two-way swaps.
`criteria`         What a programme ranks exchanges by. `own_criteria` are a user's, and `objective` is a list of them.
`match_run`        The exchange that is best by such a list.
`populations`      Who joins a synthetic pool.
"""
