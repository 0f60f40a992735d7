_target_: matchbench.harness.instances.hard.cycle_and_chain
_about_:
  summary: A cycle of n pairs beside an altruist's path of n
n: 3
