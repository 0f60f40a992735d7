"""Support for Numba: decorators, array types, and a cache of compiled code that is never stale."""
