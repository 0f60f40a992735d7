_target_: matchbench.harness.instances.generators.hard.three_paths
_about_:
  summary: Three-edge paths whose sure middle edge misleads greedy
  rule: >-
    Disjoint paths of three edges. The middle one is sure, so greedy by probability takes it and loses the outer two.
  parameters:
    copies: The number of paths.
    p_outer: The chance that an outer edge exists.
copies: 1
p_outer: 0.9
