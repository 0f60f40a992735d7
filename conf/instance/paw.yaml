_target_: matchbench.harness.instances.generators.hard.paw
_about_:
  summary: A triangle with one pendant, on which a small EDCS gets half
  rule: The edges ab, ac, bc and ad. When all are sure, the first two are an EDCS for beta = 3.
