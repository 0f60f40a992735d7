_target_: matchbench.harness.instances.hard.three_paths
_about_:
  summary: Three-edge paths whose sure middle edge misleads greedy
copies: 1
p_outer: 0.9
