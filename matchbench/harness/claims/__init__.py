"""The papers' claims, each computed afresh and given a verdict that says no more than was shown."""
