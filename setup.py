"""The top-level conf/ is installed inside the package, which pyproject.toml alone cannot say."""

from setuptools import find_packages, setup

setup(packages=[*find_packages(include=["matchbench*"]), "matchbench.conf"], package_dir={"matchbench.conf": "conf"})
