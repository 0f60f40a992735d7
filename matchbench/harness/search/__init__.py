"""Search for hard instances by simulated annealing over small graphs. An instance that is found is called a find."""
