#!/usr/bin/env bash
# Install ccgym with its extras into a virtual environment, and run the tests.
# Arguments go to pytest. VENV names the environment's folder.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${VENV:-.venv}

python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --constraint constraints.txt --editable ".[dev]"
"$venv/bin/pytest" --numprocesses auto --dist worksteal "$@"
