_target_: matchbench.harness.instances.generators.hard.s_n
_about_:
  summary: Evolving corona whose ratio tends to 2/3
  rule: >-
    A clique arrives on day 1, and each of its vertices survives the night with chance 1/2. On day 2 each one's own
    neighbour arrives. The best policy's ratio is 2n / (3n - 1).
  source: Akrida, Deligkas, Mertzios, Spirakis and Zamaraev, "Matching in Stochastically Evolving Graphs", Theorem 3.
  parameters:
    n: The clique's vertices.
n: 4
