"""Turn a config entry into instances: call its generator or reader, then apply the keys that all instances take."""
