"""Run mypy on a copy of the source in its installed layout, where the imports resolve."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INSTALLED_AS = {
    "ccgym": "ccgym",
    "agents": "ccgym/agents",
    "experiments": "ccgym/experiments",
    "examples": "examples",
    "scripts": "scripts",
}


def main() -> int:
    with tempfile.TemporaryDirectory() as copy:
        for source, target in INSTALLED_AS.items():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / source, Path(copy, target), ignore=ignored)
        options = ["--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"]
        command = [sys.executable, "-m", "mypy", *map(str, options), "ccgym", "examples", "scripts"]
        return subprocess.run(command, cwd=copy, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
