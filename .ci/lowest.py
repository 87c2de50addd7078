"""Print each dependency of the package and its extras, pinned to its minimum."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = [
    project["optional-dependencies"][name]
    for name in ("sklearn", "bids", "xdf", "dask")
]
for requirement in project["dependencies"] + [
    item for extra in extras for item in extra
]:
    assert ">=" in requirement, f"{requirement} declares no minimum"
    print(requirement.replace(">=", "=="))
