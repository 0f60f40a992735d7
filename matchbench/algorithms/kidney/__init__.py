"""Kidney exchange, as every model and planner sees it.

`pool`             Pairs, altruists and arcs, with the caps on cycles and chains.
`people`           Donors and patients, and their attributes, which `attributes` declares.
`keys`             The `instance.*` keys that make an instance a pool, such as `max_cycle` and `p_arc`.
`patient_weights`  Weights that favour some patients.
`swap_donors`      The donors behind a pool that is reduced to its two-way swaps.
`criteria`         How a programme ranks exchanges. `own_criteria` are user-defined, and an `objective` is a list.
`match_run`        The exchange that is best by such a list.
`populations`      Generators of synthetic patients and donors.
"""
