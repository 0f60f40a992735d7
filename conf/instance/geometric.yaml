_target_: matchbench.harness.instances.generators.standard.geometric
_about_:
  summary: Points in a square, joined where they are close, with weights that are real numbers
  rule: >-
    Draw uniform points in the unit square, and join the closest pairs. With instance.weighted=true a pair at the distance
    d weighs 1 - d / D, where D is the greatest distance of any pair.
  parameters:
    n: The number of points, or of those on the first side.
    right: If this is set, there is a second side of so many points, and only pairs across the sides are joined.
    density: The share of the pairs that are joined.
    seed: Draws the points.
n: 100
right: null
density: 0.1
seed: 0
