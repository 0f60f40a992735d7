"""The solver for small components: branch and bound over a primal simplex method, in microseconds."""
