"""The mathematics: instances, random streams, matching kernels and the three models."""
