"""Makes the shipped counter with `crowdtwin train count`. Run it again to resume.

python -m benchmarks.vision.shipped_counter
"""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.vision.clutter import Clutter
from benchmarks.vision.counter_pictures import Scenery, write_folder
from benchmarks.vision.debian import unpacked
from scenarios.pets import OUT, data_file

WORK = OUT / "counter"

WALLPAPERS = "lomiri-wallpapers-16.04", "plasma-workspace-wallpapers"
PHOTOGRAPHS = (
    *("Bridge_", "Dragonfly_", "Kleiber_", "Picture_", "Wine_", "aitzgorri_", "friends_", "life_"),
    *("picosdeeuropa_", "seeding_", "sunset_", "BytheWater", "ColorfulCups", "EveningGlow"),
    *("FallenLeaf", "Grey", "OneStandsOut", "Path"),
)
MADE = {"drawn_crowd": 900, "gate_crowd": 700, "empty": 900, "texture": 400}
FOLDERS = "streets", "dense", "drawn_crowd", "gate_crowd", "empty", "texture", "clutter"
CLUTTERED = 800
STAGES = {
    "first": (["--from-scratch"], (39, 33, 12, 8, 8)),
    "second": (["--weights", WORK / "first.onnx", "--steps", "900"], (36, 26, 19, 8, 4, 7)),
    "third": (["--weights", WORK / "second.onnx", "--steps", "11000"], (45, 23, 12, 6, 2, 3, 9)),
    "counter": (["--weights", WORK / "third.onnx", "--steps", "28000"], (45, 26, 10, 5, 2, 3, 9)),
}
"""Each stage's options, and the share of each of the `FOLDERS` in it."""

KEEP_MEMORY = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": "4000000000",
}
"""Otherwise glibc hands every large tensor back to the system, and faults its pages in again."""


def photographs():
    folder = unpacked(WORK / "wallpapers", *WALLPAPERS)
    files = (f for f in folder.rglob("*.jpg") if not f.is_symlink() and f.stat().st_size > 150_000)
    return sorted(f for f in files if any(part.startswith(PHOTOGRAPHS) for part in f.parts[-4:]))


def streets():
    """Part B without the picture whose points are wrong."""
    source, folder = data_file("dense/shanghaitech-b/train"), WORK / "streets"
    if not folder.exists():
        folder.mkdir()
        for picture in source.glob("IMG_*"):
            if picture.stem != "IMG_108":
                (folder / picture.name).symlink_to(picture)
        rows = (source / "heads.csv").read_text().splitlines(keepends=True)
        (folder / "heads.csv").write_text("".join(r for r in rows if not r.startswith("IMG_108.")))
    return folder


def make(name):
    if not (WORK / name / "heads.csv").exists():
        write_folder(WORK / name, getattr(Scenery(photographs()), name), MADE[name])
    return WORK / name


def clutter():
    """It is made once the second stage can say what fools it."""
    if not (WORK / "clutter" / "heads.csv").exists():
        things = Clutter(WORK / "things", photographs(), WORK / "second.onnx")
        write_folder(WORK / "clutter", things.clutter, CLUTTERED)
    return WORK / "clutter"


def main():
    print(f"{len(photographs())} photographs")
    with ProcessPoolExecutor() as pool:
        folders = dict(zip(MADE, pool.map(make, MADE), strict=True))
    folders |= {"streets": streets(), "dense": data_file("dense/shanghaitech-a/train")}
    for stage, (options, shares) in STAGES.items():
        if not (output := WORK / f"{stage}.onnx").exists():
            command = [sys.executable, "-m", "crowdtwin_services", "train", "count", *options]
            command += [folders.get(name) or clutter() for name in FOLDERS[: len(shares)]]
            command += ["--shares", ",".join(map(str, shares))]
            command += ["--judge", data_file("dense/shanghaitech-b/val"), "-o", output]
            subprocess.run(command, check=True, env=os.environ | KEEP_MEMORY)


if __name__ == "__main__":
    main()
