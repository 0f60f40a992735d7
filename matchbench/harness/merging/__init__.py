"""Join run folders. This needs only what they hold: no user's code, and no input file."""
