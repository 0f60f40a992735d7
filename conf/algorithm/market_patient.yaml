_target_: matchbench.algorithms.models.market.market_patient.MarketPatient
_about_:
  model: market
  weights: used
  summary: Matches only those who are about to leave
  rule: >-
    When someone is about to leave, propose the heaviest exchange that they take part in, with ties at random. If it
    fails its tests, propose the next. With instance.warning=false it matches nobody.
  source: Akbarpour, Li and Oveis Gharan (2020).
  guarantee: In a uniform market of swaps with mean degree d, it loses at most exp(-d/2)/2 of the pairs.
