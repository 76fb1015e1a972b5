"""Finds the packages. `cli/` is installed as `bgmodel.cli`, which pyproject.toml cannot search."""

from setuptools import find_packages, setup

setup(
    packages=[
        *find_packages(include=["bgmodel", "bgmodel.*"]),
        *(f"bgmodel.{name}" for name in find_packages(include=["cli", "cli.*"])),
    ]
)
