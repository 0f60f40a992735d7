"""The Python interface: the commands as calls, the kernels for NetworkX graphs, and figures."""
