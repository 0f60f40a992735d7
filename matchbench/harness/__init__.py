"""Everything that is not mathematics.

In the order that data flows:

cli, api -> commands -> config -> grid (with instances and plugins) -> engine -> store -> statistics -> report

`claims` and `search` are built on those, and `terminal` serves them all.
"""
