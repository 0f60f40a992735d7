"""The parts for which `Instance` has its own arguments and attributes."""
