_target_: matchbench.harness.instances.generators.pools.saidman
_about_:
  summary: Synthetic kidney pool of n pairs
  rule: >-
    Incompatible patient-donor pairs, drawn by blood group and sensitisation. Without a cap the edges are two-way swaps,
    and with one they are arcs.
  source: Saidman, Roth, Sonmez, Unver and Delmonico (2006), with PrefLib's figures.
  parameters:
    n: The number of pairs.
    crossmatch: drawn settles the crossmatches now; probability leaves them as the edges' chances.
    seed: Draws the pool.
    altruists: Donors without a patient, who start chains.
    max_cycle: The most pairs in a cycle.
    max_chain: The most arcs in a chain.
n: 100
crossmatch: drawn
seed: 0
altruists: 0
max_cycle: null
max_chain: null
