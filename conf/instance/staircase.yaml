_target_: matchbench.harness.instances.priced.staircase
_about_:
  summary: Evolving classes whose ratio falls far below 2/3
sizes: null
prices: null
n: 60
steps: 3
