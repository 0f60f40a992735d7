_target_: matchbench.harness.instances.hard.hubs
_about_:
  summary: Disjoint edges, hidden among many edges to a few hubs
t: 500
hubs: 60
sides: 2
hub_weight: null
