"""Functions that make an instance from a few numbers. The files in `conf/instance` name them."""
