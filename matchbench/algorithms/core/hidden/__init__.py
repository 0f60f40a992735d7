"""What the models share for a graph that an algorithm is not shown.

Each replication puts the graph's vertices at random *places*. An algorithm sees the places, and names pairs of them.
"""
