"""Evolving graphs: vertices arrive on known days, and their last days are revealed only after they have left."""
