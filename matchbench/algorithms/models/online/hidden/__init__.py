"""Online matching on a graph that the algorithm does not know: it learns an arrival's edges only when that comes.

The arrivals are numbered as they come, and the offline vertices stand at places that are drawn for each replication.
An edge's number is that of its pair of an arrival and a place, so it says nothing of the arrivals still to come.
"""
