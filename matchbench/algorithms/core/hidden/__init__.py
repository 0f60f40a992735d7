"""Code shared by the models that can hide a graph from the algorithm.

Each replication relabels the vertices at random. The new labels are called *places*. An algorithm sees only the places,
and refers to a possible edge by the number of its pair of places.
"""
