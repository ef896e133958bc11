"""Print pip constraints that hold each dependency at the lowest version that we allow.

torch keeps its usual pin, since most of its builds are several GB.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    for requirement in (*project["dependencies"], *extras["ortools"], *extras["dask"]):
        name, lowest = re.sub(r"\[.*\]", "", requirement).split(">=")
        if name != "torch":
            print(f"{name}=={lowest}")
    print(*re.findall(r"(?m)^torch==.*", (ROOT / "constraints.txt").read_text("utf-8")))


if __name__ == "__main__":
    main()
