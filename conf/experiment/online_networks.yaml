# The ratios that Huang, Lee, Lu and Shu publish with "Online Matching Meets Sampling Without Replacement".
# The two files are from Network Repository (Rossi and Ahmed, 2015). NETWORKS names the folder that holds them.
expect: {tolerance: 0.005}
grids:
  - replications: 2000
    instances: [{name: file, path: "${oc.env:NETWORKS,.}/socfb-Caltech36.txt", bipartite: true, arrivals: iid}]
    algorithms:
      - {name: online_ranking, expect: {near: 0.859}}
      - {name: min_degree, expect: {near: 0.879}}
      - {name: balance, expect: {near: 0.874}}
      - {name: two_choices, expect: {near: 0.786}}
      - {name: swor, expect: {near: 0.929}}
      - {name: poisson_ocs, expect: {near: 0.929}}
      - {name: regularized_greedy, expect: {near: 0.928}}
  - replications: 50000
    instances: [{name: file, path: "${oc.env:NETWORKS,.}/soc-firm-hi-tech.txt", bipartite: true, arrivals: iid}]
    algorithms:
      - {name: online_ranking, expect: {near: 0.893}}
      - {name: min_degree, expect: {near: 0.912}}
      - {name: balance, expect: {near: 0.9}}
      - {name: two_choices, expect: {near: 0.831}}
      - {name: swor, expect: {near: 0.929}}
      - {name: poisson_ocs, expect: {near: 0.928}}
      - {name: regularized_greedy, expect: {near: 0.955}}
