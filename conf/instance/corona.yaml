_target_: matchbench.harness.instances.generators.hard.corona
_about_:
  summary: Clique with a pendant at each vertex
  rule: >-
    A clique in which each vertex also has a neighbour of its own. The optimum uses those pendant edges, and each clique
    edge that is taken spoils two.
  parameters:
    n: The clique's vertices.
    pendant_weight: The weight of the pendant edges, where the clique's weigh 1. It needs instance.weighted=true.
n: 10
pendant_weight: null
