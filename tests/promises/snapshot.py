"""A release's public surface as a file: python -m tests.promises.snapshot COMMIT.

Run it on the commit that is released. A snapshot is never edited afterwards.
"""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

from tests.promises import interface_surface
from tests.promises.output_surface import output_surface
from tests.promises.python_surface import python_surface

RELEASES = Path(__file__).with_name("releases")

INTERFACES = {
    "commands": interface_surface.command_surface,
    "site keys": interface_surface.site_surface,
    "protos": interface_surface.proto_surface,
    "metrics": interface_surface.metric_surface,
    "routes": interface_surface.route_surface,
}


def breaks(released, now):
    """A line for each way in which `now` fails a program that was written against `released`."""
    found = []
    for key, then in released.items():
        is_limit = key.endswith((" least", " most"))
        if key not in now:
            found += [] if is_limit else [f"{key} is gone"]
        elif not _still_holds(key, then, now[key]):
            found.append(f"{key} was {then} and is {now[key]}")
    owners = {key.rpartition("(")[0] for key in released if key.endswith(")")} | set(released)
    for key, value in now.items():
        if value == "required" and key not in released and key.rpartition("(")[0] in owners:
            found.append(f"{key} is new and required")
    return found


def _still_holds(key, then, now):
    if key.endswith(" least"):
        return now <= then
    if key.endswith(" most"):
        return now >= then
    return now == then or (then, now) == ("required", "optional")


def take(docs, detector):
    """Of Python members, only those that the manual in `docs` names are public."""
    pages = (page.read_text() for name in ("python.md", "measures.md") for page in docs.rglob(name))
    listed = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", "".join(pages)))))
    with tempfile.TemporaryDirectory() as folder:
        outputs = output_surface(folder, detector)
    parts = {name: surface() for name, surface in INTERFACES.items()}
    return parts | {"python": python_surface(listed.__contains__), "outputs": outputs}


if __name__ == "__main__":
    weights = Path(os.environ["CROWDTWIN_TEST_DATA"], "yolo11n_int8_openvino_model").resolve()
    text = json.dumps(take(Path("docs"), weights), indent=0, sort_keys=True, ensure_ascii=False)
    (RELEASES / f"{sys.argv[1]}.json").write_text(text + "\n", "utf-8")
