from matchbench.harness.cli import script

script()
