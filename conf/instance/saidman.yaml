_target_: matchbench.harness.instances.saidman.saidman
_about_:
  summary: Synthetic kidney pool of n pairs
n: 100
crossmatch: drawn
seed: 0
altruists: 0
max_cycle: null
max_chain: null
