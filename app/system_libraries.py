"""Finds the system libraries that Qt needs on Linux. Run as a script, it installs them or says how.

It uses the standard library alone, as `make` runs it before anything is installed.
"""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

_FOR_DRAWING = {
    "libegl1": "libEGL.so.1",
    "libgl1": "libGL.so.1",
    "libglib2.0-0": "libglib-2.0.so.0",
    "libdbus-1-3": "libdbus-1.so.3",
    "libfontconfig1": "libfontconfig.so.1",
    "libxkbcommon0": "libxkbcommon.so.0",
}
_FOR_A_WINDOW = {
    "libxkbcommon-x11-0": "libxkbcommon-x11.so.0",
    "libx11-xcb1": "libX11-xcb.so.1",
    "libxcb-cursor0": "libxcb-cursor.so.0",
    "libxcb-icccm4": "libxcb-icccm.so.4",
    "libxcb-image0": "libxcb-image.so.0",
    "libxcb-keysyms1": "libxcb-keysyms.so.1",
    "libxcb-randr0": "libxcb-randr.so.0",
    "libxcb-render-util0": "libxcb-render-util.so.0",
    "libxcb-shape0": "libxcb-shape.so.0",
    "libxcb-xkb1": "libxcb-xkb.so.1",
}


def missing_packages(*, window: bool) -> list[str]:
    """The Debian packages whose libraries do not load."""
    if sys.platform != "linux":
        return []
    missing = []
    for package, library in (_FOR_DRAWING | (_FOR_A_WINDOW if window else {})).items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing


def missing_libraries_advice(*, window: bool) -> str:
    """A sentence that names what to install, or nothing."""
    return _advice(missing_packages(window=window))


def _advice(packages: list[str]) -> str:
    command = f"sudo apt-get install {' '.join(packages)}"
    return f"Qt needs system libraries. On Debian or Ubuntu: {command}" if packages else ""


def _install() -> None:
    packages = missing_packages(window=True)
    if sys.platform == "linux" and not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        packages.append("fonts-dejavu-core")
    if packages and os.geteuid() == 0 and shutil.which("apt-get"):
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages]
        subprocess.run(["apt-get", "update", "-qq"], env=quiet, check=False)
        if subprocess.run(install, env=quiet, check=False).returncode == 0:
            return
    if packages:
        print(f"{_advice(packages)}\nRuns without pictures do not need them.", file=sys.stderr)


if __name__ == "__main__":
    _install()
