# Assadi et al., Lemma 4.4: alg_mean is at least (1 - 3p) / 3b of queries_mean.
defaults: [b_matching_alone]
