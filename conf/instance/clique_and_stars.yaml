_target_: matchbench.harness.instances.hard.clique_and_stars
_about_:
  summary: A sure clique beside stars of unlikely edges
n: 200
stars: 1000
leaves: 10
p_star: 0.05
