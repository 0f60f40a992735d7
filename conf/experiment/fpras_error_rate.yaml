# The instances on which the FPRAS of Akrida et al. is tried. Run alone, this estimates their E[OPT].
instances: [{name: s_n, n: 4}, figure2, split_counterexample, unlikely]
algorithms: [greedy_evolving]
