import hashlib
import shutil
import subprocess

import pytest

from crowdtwin import UnavailableError
from crowdtwin.vision.video import sample_video as fetching
from crowdtwin.vision.video.sample_video import sample_video
from tests.library.vision import servers

VIDEO = b"a stand-in for the video"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CROWDTWIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(fetching, "SHA256", hashlib.sha256(VIDEO).hexdigest())
    return tmp_path / "cache"


@pytest.fixture
def opencv_is_out_of_reach(monkeypatch):
    with servers.web_server(servers.sending(b"a proxy's page")) as address:
        monkeypatch.setattr(fetching, "URL", address)
        yield


def debian_mirror(folder, video, monkeypatch):
    """Make a folder with one package the only source that apt knows, with empty lists."""
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        pytest.skip("needs apt")
    control = f"Package: {fetching.PACKAGE}\nVersion: 1\nArchitecture: all\n"
    for name, content in {
        "DEBIAN/control": f"{control}Maintainer: none\nDescription: none\n".encode(),
        f"usr/share/doc/opencv-doc/{fetching.MEMBER}": video,
    }.items():
        (folder / "tree" / name).parent.mkdir(parents=True)
        (folder / "tree" / name).write_bytes(content)
    subprocess.run(["dpkg-deb", "-b", "tree", "doc.deb"], cwd=folder, check=True)
    package = (folder / "doc.deb").read_bytes()
    digest = hashlib.sha256(package).hexdigest()
    listing = f"{control}Filename: doc.deb\nSize: {len(package)}\nSHA256: {digest}\n"
    (folder / "Packages").write_text(listing)
    (folder / "etc").mkdir()
    (folder / "etc" / "sources.list").write_text(f"deb [trusted=yes] copy:{folder} ./\n")
    (folder / "apt.conf").write_text(f'Dir::Etc "{folder}/etc";\n')
    monkeypatch.setenv("APT_CONFIG", str(folder / "apt.conf"))


def test_the_video_is_downloaded_once_and_again_if_it_is_damaged(monkeypatch):
    with servers.web_server(servers.sending(VIDEO)) as address:
        monkeypatch.setattr(fetching, "URL", address)
        sample_video().write_bytes(b"damaged")
        assert sample_video().read_bytes() == VIDEO
    assert sample_video(pytest.fail).read_bytes() == VIDEO


@pytest.mark.usefixtures("opencv_is_out_of_reach")
def test_the_video_is_taken_from_debians_package_otherwise(tmp_path, monkeypatch):
    debian_mirror(tmp_path, VIDEO, monkeypatch)
    notes = []
    assert sample_video(notes.append).read_bytes() == VIDEO and "opencv-doc" in notes[0]


@pytest.mark.usefixtures("opencv_is_out_of_reach")
def test_a_package_with_another_video_is_refused(tmp_path, monkeypatch, cache):
    debian_mirror(tmp_path, b"something else", monkeypatch)
    with pytest.raises(UnavailableError, match="does not hold the expected video"):
        sample_video()
    assert not list(cache.iterdir())


@pytest.mark.usefixtures("opencv_is_out_of_reach")
def test_without_apt_the_message_says_where_to_put_the_video(monkeypatch, cache):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(UnavailableError, match=f"no apt here.*{cache}"):
        sample_video()
