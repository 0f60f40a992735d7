# Akrida et al., section 6: a maximum matching every day gets half.
expect: {at_least: 0.5}
replications: "${profile:4096,32768}"
algorithms: [greedy_evolving]
instances:
  - late_ends
  - {name: s_n, n: "${profile:40,100}"}
  - {name: saidman, n: "${profile:80,200}", lifetimes: [uniform, geometric]}
  # Few live to their deadline, so an algorithm that waits for it gets little.
  - {name: saidman, n: 80, lifetimes: geometric, survival: 0.2}
