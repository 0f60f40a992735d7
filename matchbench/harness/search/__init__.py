"""The search for hard instances: annealing chains over small graphs."""
