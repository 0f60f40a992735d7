"""Online matching on a hidden graph: the algorithm learns a vertex's edges only when that vertex arrives.

The arrivals are numbered in order, and the offline vertices get random labels, called places, in each replication. An
edge is identified by the number of its (arrival, place) pair, which reveals nothing about later arrivals.
"""
