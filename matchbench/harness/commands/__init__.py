"""One module per command: `execute` does the work and returns rows, and `main` shows them."""
