"""Folders as plain values, so that two can be compared with no code from sgprov."""

import os
import stat


def listing(folder, times=True):
    """Return for each path its kind, its bytes or target, its executable bit and its time."""
    found = {}
    for parent, folders, files in os.walk(folder):
        for path in (os.path.join(parent, name) for name in folders + files):
            status = os.lstat(path)
            if stat.S_ISLNK(status.st_mode):
                what = ("link", os.readlink(path))
            elif stat.S_ISDIR(status.st_mode):
                what = ("folder",)
            else:
                with open(path, "rb") as stream:
                    what = ("file", stream.read(), bool(status.st_mode & 0o100))
            found[os.path.relpath(path, folder)] = (*what, status.st_mtime_ns * times)
    return found
