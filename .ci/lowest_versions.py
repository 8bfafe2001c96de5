"""Prints the extras' requirements, each pinned to the lowest version that it allows."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for name, requirements in project["optional-dependencies"].items():
    for requirement in requirements if name != "all" else ():
        package, lowest = requirement.split(">=")
        print(f"{package}=={lowest}")
