"""From settings to cells: every pair of an instance and an algorithm, checked and named."""
