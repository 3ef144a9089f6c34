#!/bin/sh
# Installs into a virtual environment at the pinned versions: install.sh VENV PIP_ARGUMENT...
set -eu

venv=$1
shift
python=${PYTHON:-python3}
constraints=$(dirname "$0")/../constraints.txt

if [ ! -x "$venv/bin/pip" ]; then
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        echo "crowdtwin needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12" >&2
        exit 2
    fi
    "$python" -m venv "$venv" || {
        echo "Python cannot make a virtual environment. On Debian: apt install python3-venv" >&2
        exit 2
    }
fi

with_pip() { "$venv/bin/pip" install --quiet --constraint "$constraints" "$@"; }
with_uv() {
    UV_SYSTEM_CERTS=1 "$venv/bin/uv" pip install --quiet --compile-bytecode \
        --python "$venv/bin/python" --constraint "$constraints" "$@"
}
has_gpu() { command -v nvidia-smi >/dev/null 2>&1; }

echo "Installing crowdtwin into $venv. The first time takes a few minutes." >&2
with_pip uv
# torch's CPU build is a tenth of the size. uv is fast, but only pip knows the user's pip settings.
if has_gpu || ! UV_HTTP_RETRIES=1 with_uv --torch-backend cpu "$@" 2>/dev/null; then
    has_gpu || echo "torch's CPU build is out of reach; taking the default build (7 GB)." >&2
    with_uv "$@" || with_pip "$@"
fi

# opencv-python needs libGL, which servers lack. The headless build has the same functions.
if ! "$venv/bin/python" -c 'import cv2' 2>/dev/null; then
    version=$(sed -n 's/^opencv-python==//p' "$constraints")
    with_pip --force-reinstall --no-deps "opencv-python-headless==$version"
fi
