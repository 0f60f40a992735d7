# Assadi et al., section 7: a maximum b-matching with b = floor(1/p) gets a constant share by itself.
expect: {at_least: 0.333333}
algorithms: [{name: beating_half, variant: small_p, rounds: 0}]
grids:
  # On a path Lemma 4.1 has the least slack, so that takes the most replications.
  - replications: "${profile:200000,1600000}"
    instances: [{name: path, n: "${profile:40,100}", p_edge: [0.02, 0.1, 0.25]}]
  - replications: "${profile:2048,16384}"
    instances:
      - {name: complete, n: "${profile:80,200}", p_edge: [0.02, 0.1, 0.25]}
      - {name: four_layer, n: "${profile:40,100}", p_edge: [0.02, 0.1, 0.25]}
      - {name: corona, n: "${profile:40,100}", p_edge: [0.02, 0.1, 0.25]}
      - {name: saidman, n: "${profile:120,300}", p_edge: [0.02, 0.1, 0.25]}
      - {name: appendix_b, n: "${profile:120,300}", p: [0.1, 0.25]}
