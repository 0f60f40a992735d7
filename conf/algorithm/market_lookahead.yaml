_target_: matchbench.algorithms.models.market.market_lookahead.MarketLookahead
_about_:
  model: market
  weights: used
  summary: Waits while that is safe, and charges each person what they are worth to the pool
  rule: >-
    Learn from the history so far what newcomers offer to those who wait. When someone is about to leave, price the
    others by a smoothed match run in each of some sampled futures, and try the leaver's exchanges by weight less prices.
    Without warnings, carry out an exchange once it is worth more than its members' prospects; and if all stays prove
    equally long, set alarms in place of warnings.
  source: matchbench's own.
  guarantee: None.
  parameters:
    samples: Sampled futures, when someone is about to leave.
samples: 16
