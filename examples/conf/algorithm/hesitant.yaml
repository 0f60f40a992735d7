_target_: hesitant.Hesitant
eagerness: 0.5
