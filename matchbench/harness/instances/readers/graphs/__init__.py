"""The formats of graph libraries and collections."""
