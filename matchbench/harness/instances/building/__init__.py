"""From a config entry to its instances, by way of a generator or a reader and the keys that all instances take."""
