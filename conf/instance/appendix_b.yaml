_target_: matchbench.harness.instances.generators.hard.appendix_b
_about_:
  summary: Shows that the b-matching lemma is tight
  rule: >-
    Two sets of n vertices are joined at random with chance 1 / (p n). Each is also completely joined to about 0.46 n
    vertices of its own.
  source: >-
    Assadi, Khanna and Li, "The Stochastic Matching Problem: Beating Half with a Non-Adaptive Algorithm", Appendix B.
  parameters:
    n: The size of the two sets.
    p: The chance that an edge exists.
    seed: Draws the graph.
n: 100
p: 0.1
seed: 0
