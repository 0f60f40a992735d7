"""The dates on which a pool's people arrive and leave."""
