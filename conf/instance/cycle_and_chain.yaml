_target_: matchbench.harness.instances.generators.hard.cycle_and_chain
_about_:
  summary: A cycle of n pairs beside an altruist's path of n
  rule: A pool of arcs with one cycle, which is all or nothing, and one chain, which counts up to its first failure.
  parameters:
    n: The pairs of the cycle, and of the chain.
n: 3
