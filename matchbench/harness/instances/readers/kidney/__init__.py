"""The formats of kidney pools, and the conversion of a pool to an instance."""
