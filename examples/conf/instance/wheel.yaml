_target_: hesitant.wheel
n: 8
