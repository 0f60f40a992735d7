"""From a command line, or a Python call, to checked settings.

`overrides` reads the command line into the records of `command_keys`. `yaml_files` finds the named instances,
algorithms and experiments; `entries` turns one of those into its code and parameters; and `signatures` checks
parameters against that code.
"""
