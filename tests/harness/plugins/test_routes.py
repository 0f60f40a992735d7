"""However a program reaches a constant, a change of it never gives the old result."""

import subprocess
import sys

import programs
import pytest


@pytest.mark.slow
@pytest.mark.parametrize("route", programs.ROUTES)
def test_each_route(route):
    for way in programs.WAYS:
        programs.check(["file read at import", route], way, engine="inline")


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 120, 30))
def test_random_chains_of_routes(first):
    for seed in range(first, first + 30):
        programs.check_seed(seed, engine="inline")


@pytest.mark.slow
def test_random_chains_of_routes_on_one_ray_that_is_kept():
    result = subprocess.run([sys.executable, programs.__file__, "1000", "1045"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
