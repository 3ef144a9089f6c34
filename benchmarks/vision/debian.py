"""Pictures from Debian's packages. It needs `apt-get` and `dpkg`, and installs nothing."""

import subprocess


def unpacked(folder, *packages):
    if not (folder / "usr").exists():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["apt-get", "download", *packages], cwd=folder, check=True)
        for package in folder.glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, folder], check=True)
    return folder
