_target_: lonely_first.LonelyFirst
