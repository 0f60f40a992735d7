# The same code in one process, for debuggers and small jobs.
name: inline
