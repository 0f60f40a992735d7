_target_: matchbench.algorithms.models.evolving.patient.Patient
_about_:
  model: evolving
  weights: ignored
  summary: Matches only at deadlines
  rule: Each day, take only edges with an end at its deadline, covering as many such vertices as possible.
  source: A baseline of matchbench's own.
  guarantee: >-
    None: a vertex may die before its deadline.
