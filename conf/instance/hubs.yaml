_target_: matchbench.harness.instances.generators.hard.hubs
_about_:
  summary: Disjoint edges, hidden among many edges to a few hubs
  rule: >-
    Disjoint edges whose ends are also completely joined to a few hubs. The optimum needs the disjoint edges, which
    random picks seldom find.
  parameters:
    t: The disjoint edges.
    hubs: The hubs of each side.
    sides: Whether the ends of 1 side have hubs, or of 2.
    hub_weight: The weight of the edges at hubs, where the disjoint ones weigh 1. It needs instance.weighted=true.
t: 500
hubs: 60
sides: 2
hub_weight: null
