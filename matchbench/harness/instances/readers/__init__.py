"""Read an instance from a file or from a NetworkX graph.

`files` is the entry point. It unpacks and decodes the file (`packing`, `source`), detects its format (`detection`), and
calls a reader from `tables`, `graphs`, `kidney` or `documents`. Every reader's edges are checked in `assemble`.
`reading` holds the options, and the record of what was read and assumed.
"""
