"""The public ETH and UCY recordings and their leave-one-out protocol.

Annotated by Pellegrini et al. 2009 (ETH) and Lerner et al. 2007 (UCY).
"""

from pathlib import Path

import numpy as np

from crowdtwin.cache import cache_folder, download, has_checksum
from crowdtwin.clock import STEP
from crowdtwin.errors import InputError
from crowdtwin.tracks.tracks import Tracks

SOURCE = (
    "https://raw.githubusercontent.com/abduallahmohamed/Social-STGCNN/"
    "333d3a57b4d2705e129b21aefefa09c79b2b9ae1/datasets/raw/all_data"
)
FRAMES_PER_STEP = 10

RECORDINGS = {
    "biwi_eth": (10240, "cf8d3fd342a15f409ebc2a1fc76b91a0f06390bd21f1e11410f3859331ab082b"),
    "biwi_hotel": (14400, "9caa771bb9153d6b809dd0916b6f86761b641e6bbb15e766c1de3133fbbb7fcf"),
    "crowds_zara01": (7110, "1147a1962a09abfb86f28c6cddcac862e095a0cf129b3016385b69eacdd09d85"),
    "crowds_zara02": (8420, "8a649d0f8c9ae75c87c4d23a85f892786b0aa30266e996c7be03e69dafff22ff"),
    "crowds_zara03": (6030, "16b3e899932c4baacd07f45013d5b921f90bc5a29eb2b0fe42f4d7c904ac3108"),
    "students001": (3550, "a6d87f278d94136fe39b8be91555487a29ac77259ae403b9dba2d5c18caf7b5b"),
    "students003": (4320, "e25798b660634330aa89f8bb259425de720e84d0873902726c1d1f4ccff21d6c"),
    "uni_examples": (5940, "61f432c0ab3070ed0ef150fbeabcd7baf839cab5495a46e6105bd747f0a092a7"),
}
"""For each recording, the first frame of its validation part and its SHA-256."""

SCENES = {
    "eth": ("biwi_eth",),
    "hotel": ("biwi_hotel",),
    "univ": ("students001", "students003"),
    "zara1": ("crowds_zara01",),
    "zara2": ("crowds_zara02",),
}
"""The recordings that each fold is tested on; it trains on all the others."""


def recording(name: str, folder: Path | None = None) -> Tracks:
    """One recording, from `folder` if given, or else fetched once into the user's cache."""
    file, sha256 = f"{name}.txt", RECORDINGS[name][1]
    if folder is None:
        path = download(f"{SOURCE}/{file}", cache_folder() / "eth-ucy" / file, sha256=sha256)
    elif not has_checksum(path := folder / file, sha256):
        raise InputError(f"this file is missing or altered. Fetch it from {SOURCE}.", file=path)
    rows = np.loadtxt(path)
    return Tracks.from_arrays(rows[:, 1], rows[:, 0] / FRAMES_PER_STEP * STEP, rows[:, 2:])


def parts(name: str, folder: Path | None = None) -> tuple[Tracks, Tracks]:
    """The training part and the validation part of a recording."""
    tracks = recording(name, folder)
    early = tracks.t < (RECORDINGS[name][0] / FRAMES_PER_STEP - 0.5) * STEP
    return tracks.select(early), tracks.select(~early)
