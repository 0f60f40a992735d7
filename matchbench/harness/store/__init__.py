"""The run folder. Only the driver writes to it, and a file appears whole or not at all."""
