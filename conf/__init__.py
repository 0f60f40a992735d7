"""The Hydra config groups. They are installed as `matchbench.conf`."""
