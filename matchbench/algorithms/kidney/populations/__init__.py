"""Synthetic populations of patients and donors, for generated pools and for markets."""
