"""Choose the tests in a pool of arcs, under a budget for each donor and each patient."""
