#!/usr/bin/env bash
# Install ccgym with its extras into a virtual environment, and run the tests.
# Arguments go to pytest. VENV names the environment's folder.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${VENV:-.venv}

python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --constraint constraints.txt --editable ".[dev]"
# ccgym 0.1 cached its kernels inside the package. Pip leaves them, and they would hide this clone.
rm -rf "$venv"/lib/python*/site-packages/ccgym
"$venv/bin/pytest" --numprocesses auto --dist worksteal "$@"
