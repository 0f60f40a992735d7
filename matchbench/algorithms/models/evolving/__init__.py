"""Evolving graphs: vertices arrive on known days, and leave on days that are learnt only afterwards."""
