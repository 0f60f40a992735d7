"""The search behind `budgeted`: which edges to test under a cap at each vertex."""
