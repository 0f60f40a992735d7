"""Turn a command line, or a Python call, into validated settings.

`overrides` parses the command line into the dataclasses of `command_keys`. `yaml_files` finds the named instances,
algorithms and experiments. `entries` resolves such a name into its code and parameters, and `signatures` checks the
parameters against that code's signature.
"""
