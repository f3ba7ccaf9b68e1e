"""The commit of the working directory, and whether a tracked file differs from it."""

from __future__ import annotations

import subprocess

from sgprov.recording.journal import Entry

_PATIENCE = 10  # seconds
_HEAD = b"# branch.oid "


def state() -> Entry:
    """Return nothing outside a repository, before its first commit, or with no git."""
    command = "git --no-optional-locks status --porcelain=v2 --branch --untracked-files=no"
    try:
        done = subprocess.run(
            command.split(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PATIENCE,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return {}
    lines = done.stdout.splitlines()
    commit = next((line.removeprefix(_HEAD).decode() for line in lines if _HEAD in line), "")
    is_changed = any(not line.startswith(b"#") for line in lines)
    return {"commit": commit, "dirty": is_changed} if commit.isalnum() else {}
