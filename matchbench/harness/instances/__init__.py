"""Where instances come from.

`generators`  Functions that make an instance from a few numbers. The files in `conf/instance` name them.
`readers`     Files and NetworkX graphs.
`building`    From a config entry to its instances, by way of a generator or a reader and the common keys.
"""
