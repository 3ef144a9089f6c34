import numpy as np
import pytest

from crowdtwin import InputError, Tracks
from crowdtwin.tracks.io.reading import read_tracks
from crowdtwin.tracks.io.writing import FORMATS
from tests.damage import damaged

TEXTS = {
    "stamps": 'Hall\nID;Date;Time;X [cm];Y [cm]\n"a";01.03.2025;10:00:00,5;1,5;2\n'
    "a;01.03.2025;10:00:01;60,5;2\nb;01.03.2025;10:00:01;1;-2\n",
    "boxes": "1,1,10,20,30,80,1,1,1\n2,1,12,20,30,80,1,1,1\n",
    "obsmat": " 0 1 1.0 0 2.0 1 0 0\n 6 1 1.4 0 2.0 1 0 0\n 6 2 3.0 0 2.0 1 0 0\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", [*FORMATS, *TEXTS])
def test_a_damaged_file_gives_sound_tracks_or_a_message(format, tmp_path):
    path = tmp_path / "tracks"
    if format in TEXTS:
        path.write_text(TEXTS[format])
    else:
        t = np.tile([0, 0.4, 0.8], 2)
        Tracks.from_arrays([1, 1, 1, 2, 2, 2], t, np.c_[t, [1, 1, 1, 4, 4, 4]]).save(
            path, format=format
        )
    for content in damaged(path.read_bytes(), copies=100):
        path.write_bytes(content)
        try:
            tracks = read_tracks(path).tracks
        except InputError as error:
            assert error.file == path
        else:
            assert np.isfinite(np.c_[tracks.t, tracks.xy]).all()
            assert np.all((np.diff(tracks.ids) != 0) | (np.diff(tracks.t) > 0))
