"""Print constraints for pip: `newest` that fit together, or the `oldest` that we claim."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

TORCH = "torch==2.13.0"
"""Held, so that a CPU build that is installed or on offer is taken."""


def oldest() -> list[str]:
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    extras = [each for group in project["optional-dependencies"].values() for each in group]
    bounds = (re.match(r"([\w-]+).*?>=([\d.]+)", each) for each in project["dependencies"] + extras)
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


def newest() -> list[str]:
    options = ["--quiet", "--dry-run", "--ignore-installed", "--report", "-"]
    report = subprocess.check_output(
        [sys.executable, "-m", "pip", "install", *options, ".[dev]", TORCH]
    )
    packages = (each["metadata"] for each in json.loads(report)["install"])
    pins = (f"{each['name'].lower()}=={each['version'].partition('+')[0]}" for each in packages)
    # PyTorch pins its own GPU libraries, where it has any.
    return [pin for pin in pins if not re.match("wattkeep=|nvidia|cuda|triton", pin)]


if __name__ == "__main__":
    print("\n".join(sorted({"oldest": oldest, "newest": newest}[sys.argv[1]]())))
