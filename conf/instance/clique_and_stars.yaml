_target_: matchbench.harness.instances.generators.hard.clique_and_stars
_about_:
  summary: A sure clique beside stars of unlikely edges
  rule: >-
    A clique of sure edges, and apart from it many stars of unlikely ones. A setting that follows the mean probability
    is far too low for the stars.
  parameters:
    n: The clique's vertices.
    stars: The number of stars.
    leaves: Each star's edges.
    p_star: The chance that a star's edge exists.
n: 200
stars: 1000
leaves: 10
p_star: 0.05
