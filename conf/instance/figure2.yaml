_target_: matchbench.harness.instances.generators.hard.figure2
_about_:
  summary: Evolving triangle with three late pendants
  rule: A triangle whose vertices live from day 1 to at most day 3, each with a neighbour that arrives on day 3.
  source: >-
    Akrida, Deligkas, Mertzios, Spirakis and Zamaraev, "Matching in Stochastically Evolving Graphs", Figure 2, as we
    read it.
  parameters:
    epsilon: The chance that a vertex of the triangle dies on each of the first two nights.
epsilon: 0.1
