"""Whether Qt can open a window here, found out without Qt, which would abort the process."""

import ctypes
import os
import shutil
import sys

# Library: its package on Debian and Ubuntu. Without a display, Qt still needs the first three.
_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libXext.so.6": "libxext6",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
_OTHER_MANAGERS = {
    "dnf": "sudo dnf install mesa-libGL glib2 fontconfig dbus-libs libXext libX11-xcb libxkbcommon-x11 "
    "xcb-util-wm xcb-util-image xcb-util-keysyms xcb-util-renderutil",
    "pacman": "sudo pacman -S libglvnd glib2 fontconfig dbus libxext libxkbcommon-x11 "
    "xcb-util-wm xcb-util-image xcb-util-keysyms xcb-util-renderutil",
}


def missing_packages(on_screen: bool = True) -> list[str]:
    """The Debian packages of the system libraries that Qt needs and cannot load."""
    needed = list(_LIBRARIES.items())[: None if on_screen else 3] if sys.platform == "linux" else []
    return [package for library, package in needed if not _loads(library)]


def install_line(packages: list[str]) -> str:
    if not shutil.which("apt-get"):
        for manager, line in _OTHER_MANAGERS.items():
            if shutil.which(manager):
                return line
    return f"sudo apt-get update && sudo apt-get install -y {' '.join(packages)}"


def display_problem() -> str | None:
    """Why no window can open, or None if one can."""
    if sys.platform != "linux":
        return None
    platform = os.environ.get("QT_QPA_PLATFORM", "").partition(":")[0] or "xcb"
    display = os.environ.get("DISPLAY")
    if platform == "xcb" and not display:
        if not os.environ.get("WAYLAND_DISPLAY"):
            return "There is no display."
        platform = os.environ["QT_QPA_PLATFORM"] = "wayland"
    if packages := missing_packages(on_screen=platform == "xcb"):
        return (
            f"Qt needs system libraries that are missing. Install them with:\n    {install_line(packages)}\n"
        )
    if platform == "xcb" and not _display_answers():
        return f'There is no display: "{display}" does not answer.'
    return None


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _display_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # It stays open: an X server that loses its last client resets, and would refuse Qt meanwhile.
    return not xcb.xcb_connection_has_error(connection)
