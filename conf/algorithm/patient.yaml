_target_: matchbench.algorithms.evolving.patient.Patient
_about_:
  model: evolving
  weights: ignored
  summary: Matches only at deadlines
