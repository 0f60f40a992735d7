"""The parts that `Instance` takes by arguments of their own, and shows as attributes."""
