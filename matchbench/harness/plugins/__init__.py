"""Users' own code: loading it, telling whether it has changed, and carrying it to workers."""
