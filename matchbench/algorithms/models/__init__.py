"""A folder for each model. In each, `model.py` answers the harness, and `referee.py` holds the rules of play.

Each algorithm has a file of its name. `keys.py` has the model's own `instance.*` keys, and `registry` lists the models.
"""
