_target_: matchbench.harness.instances.generators.market.market
_about_:
  summary: Pairs that come and go over time, for the market model
  rule: >-
    Each replication is a new history. Pairs arrive at random until the horizon, and leave after their stay unless they
    are matched. A file with dates is replayed. The keys of a pool of arcs apply, such as max_cycle, max_chain and p_arc,
    and those of instance=file read a population. docs/market.md has the details.
  source: The uniform market is that of Akbarpour, Li and Oveis Gharan (2020).
  parameters:
    population: uniform, saidman, uk, or a pool's file.
    arrival_rate: Pairs in a unit of time; by default 10.
    altruist_rate: Altruists in a unit of time; by default none, or as many for each pair as the file has.
    stays: exponential, constant or endless.
    mean_stay: By default 12.
    horizon: When arrivals end; by default 60, or a file's last date.
    warm_up: When loss and wait begin to count; by default a fifth of the horizon, or a file's first date.
    density: In the uniform population, the chance that two pairs can swap; by default 0.04.
    warning: Whether a policy is told that someone is about to leave.
    optimum: auto bounds OPT where a history is too large to solve; exact never does, and bound always.
    dates: Replay a file's dates; with false, draw newcomers from its people.
population: uniform
arrival_rate: null
altruist_rate: null
stays: exponential
mean_stay: null
horizon: null
warm_up: null
density: null
warning: true
optimum: auto
dates: true
