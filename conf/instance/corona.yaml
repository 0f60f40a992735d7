_target_: matchbench.harness.instances.hard.corona
_about_:
  summary: Clique with a pendant at each vertex
n: 10
pendant_weight: null
