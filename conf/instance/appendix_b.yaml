_target_: matchbench.harness.instances.hard.appendix_b
_about_:
  summary: Shows that the b-matching lemma is tight
n: 100
p: 0.1
seed: 0
