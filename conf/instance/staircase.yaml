_target_: matchbench.harness.instances.generators.staircase.staircase
_about_:
  summary: Evolving classes whose ratio falls far below 2/3
  rule: >-
    One class arrives each day: first a clique, then independent sets, all completely joined. Each vertex lives as long
    as its class's price allows, and no policy gets more than the sum of the prices.
  parameters:
    sizes: Each class's vertices. Unset, they are chosen for n.
    prices: The falling prices between the first class's 1/2 and the last one's 0. Unset, they are chosen for steps.
    n: The number of vertices.
    steps: The number of days.
sizes: null
prices: null
n: 60
steps: 3
