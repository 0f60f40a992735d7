_target_: matchbench.harness.instances.generators.hard.heavy_diamond
_about_:
  summary: Four weighted vertices that are harder for commit than K6
  rule: A sure middle edge, and two more vertices that are each joined to both its ends by outer edges.
  parameters:
    middle_weight: The weight of the sure edge.
    outer_weight: The weight of each outer edge.
    p_outer: The chance that an outer edge exists.
    weighted: Use its weights.
middle_weight: 39
outer_weight: 25
p_outer: 0.56
weighted: true
