#!/bin/sh
# Rewrites constraints.txt from pyproject.toml. Add --upgrade to move to the newest versions.
set -eu
cd "$(dirname "$0")/.."

# torch pins its own CUDA libraries, and they differ between its builds.
echo uv | "${UV:-.venv/bin/uv}" pip compile --quiet pyproject.toml - --all-extras \
    --python-version 3.11 --no-header --no-annotate --output-file constraints.txt "$@"
grep -vE '^(nvidia-(c|n)|cuda-|triton=)' constraints.txt > constraints.tmp
mv constraints.tmp constraints.txt
