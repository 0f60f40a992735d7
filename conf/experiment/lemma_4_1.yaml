# Assadi et al., Lemma 4.1: the b-matching's size, queries_mean, is at least (b - 1) opt_mean.
defaults: [b_matching_alone]
