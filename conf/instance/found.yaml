_target_: matchbench.harness.instances.generators.finds.found
_about_:
  summary: A small graph that a search found to be hard for one of our own policies
  rule: >-
    One of the graphs that ship with matchbench, on which a policy fell furthest short of the best one. The look-ahead
    policies were searched with samples=0, and the online one also with exact_play=false.
  parameters:
    against: >-
      least_degree or commit_lookahead, each also with the ending _patience; or with instance.arrivals=iid, online_prices
      or online_lookahead. With instance.weighted=true, add the ending _weighted.
against: least_degree
