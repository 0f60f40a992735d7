_target_: likeliest.Likeliest
budget: 2
