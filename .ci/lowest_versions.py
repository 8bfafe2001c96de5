"""Prints the requirements of the core and the extras, each pinned to its lowest version."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [own for name, own in project["optional-dependencies"].items() if name != "all"]
for requirements in (project["dependencies"], *extras):
    print(*(one.replace(">=", "==") for one in requirements if ">=" in one))
