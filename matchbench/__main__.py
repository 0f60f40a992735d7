"""`python -m matchbench` is the `matchbench` command."""

from matchbench.harness.cli import script

script()
