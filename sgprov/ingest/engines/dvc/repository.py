"""What git holds of a project: its commits, and the experiments that DVC keeps as commits.

These commands of git only read its objects, and run nothing that a repository configures.
"""

from __future__ import annotations

import os
import posixpath
import subprocess
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from sgprov.errors import InputError
from sgprov.ingest.engines.dvc.lock import LOCK, TRACKED, is_recording

_EXPERIMENTS = "refs/exps/[0-9a-f][0-9a-f]/*/*"  # the other names there are DVC's scratch space
_MOST_RECALLED = 100  # commits, in looking back from one
_MOST_FOLLOWED = 3  # files, to find where the project lay before


class Commit(NamedTuple):
    id: str
    seconds: int
    experiment: str = ""


class Repository:
    """The repository around a folder. Every answer is empty if there is none.

    `paths` are files of the folder, whose earlier names tell where it lay before it was moved.
    """

    def __init__(self, folder: str, paths: Sequence[str]) -> None:
        self._folder = folder
        self._blobs: dict[str, bytes] = {}
        self.files_of = lru_cache(maxsize=8)(self._files_of)
        self.leads: list[str] = []  # where the folder has been, from the top; the present first
        if (lead := self._git("rev-parse", "--show-prefix")) is not None:
            self.leads.append(os.fsdecode(lead).removesuffix("\n"))
            for path in paths[:_MOST_FOLLOWED]:
                self._follow(path)

    def _git(self, *arguments: str, given: bytes = b"") -> bytes | None:
        try:
            done = subprocess.run(
                ["git", "-C", self._folder, "-c", "log.showSignature=false", *arguments],
                input=given,
                capture_output=True,
                env=os.environ | {"GIT_NO_LAZY_FETCH": "1"},
            )
        except OSError as error:
            raise InputError(f"--git-history needs git: {error.strerror}", LOCK) from error
        return None if done.returncode else done.stdout

    def _lines(self, *arguments: str) -> list[str]:
        return os.fsdecode(self._git(*arguments) or b"").splitlines() if self.leads else []

    @cached_property
    def first_commits(self) -> list[str]:
        return self._lines("rev-list", "--max-parents=0", "HEAD")

    @property
    def is_shallow(self) -> bool:
        return self._lines("rev-parse", "--is-shallow-repository") == ["true"]

    def _follow(self, path: str) -> None:
        """git also follows a copy to its original, whose moves are not this folder's."""
        asked = ("log", "--follow", "--name-status", "--format=", "-z", "--diff-filter=R")
        fields = os.fsdecode(self._git(*asked, "--", f":(literal){path}") or b"").split("\0")
        for old, new in zip(fields[1::3], fields[2::3], strict=True):
            is_own = new.removesuffix(path) in self.leads and f"/{old}".endswith(f"/{path}")
            if is_own and (lead := old.removesuffix(path)) not in self.leads:
                self.leads.append(lead)

    def commits(self) -> Iterator[Commit]:
        """Yield each commit that has a record which none of its parents has, parents first."""
        ends = (LOCK, f"*{TRACKED}")
        wanted = [f":(top,glob){_escaped(lead)}**/{end}" for lead in self.leads for end in ends]
        asked = ("rev-list", "--reverse", "--date-order", "--full-history", "--timestamp", "HEAD")
        for seconds, commit in map(str.split, self._lines(*asked, "--", *wanted)):
            own = self.record_of(commit)
            parents = self._lines("rev-parse", f"{commit}^@")
            if own and all(self.record_of(parent) != own for parent in parents):
                yield Commit(commit, int(seconds))

    def has_mentioned(self, text: str, name: str) -> bool:
        """Tell whether a commit gave a text to a file of some name, anywhere in the repository."""
        asked = ("log", "-1", "--format=%H", "--no-textconv", "--no-ext-diff", f"-S{text}", "HEAD")
        return bool(self._lines(*asked, "--", f":(top,glob)**/{name}"))

    def changing(self, paths: Sequence[str], commit: str) -> list[str]:
        """Return the commits that changed some files, from one commit backwards."""
        wanted = [f":(top,literal){lead}{path}" for lead in self.leads for path in paths]
        return self._lines("rev-list", "--topo-order", f"-{_MOST_RECALLED}", commit, "--", *wanted)

    def experiments(self) -> list[Commit]:
        layout = "--format=%(objectname) %(committerdate:unix) %(refname:lstrip=4)"
        found = (line.split(" ", 2) for line in self._lines("for-each-ref", layout, _EXPERIMENTS))
        commits = {own[0]: Commit(own[0], int(own[1]), own[2]) for own in found if own[1]}
        return sorted(commits.values(), key=lambda each: each.seconds)

    def record_of(self, commit: str) -> dict[str, str]:
        return {path: blob for path, blob in self.files_of(commit).items() if is_recording(path)}

    def _files_of(self, commit: str) -> dict[str, str]:
        """Return the blob of each file below the folder, less those of projects inside it."""
        for lead in self.leads:
            listed = self._git("ls-tree", "-r", "-z", "--full-tree", f"{commit}:{lead}") or b""
            rows = (row.partition("\t") for row in os.fsdecode(listed).split("\0"))
            files = {path: about.split()[2] for about, _, path in rows if about.startswith("100")}
            inner = tuple(
                {
                    path.partition(f"/{TRACKED}/")[0] + "/"
                    for path in files
                    if f"/{TRACKED}/" in path
                }
            )
            files = {path: blob for path, blob in files.items() if not path.startswith(inner)}
            if any(map(is_recording, files)):
                return files
        return {}

    def fetch(self, blobs: Sequence[str]) -> None:
        """Read many blobs with one process."""
        lacking = [blob for blob in dict.fromkeys(blobs) if blob not in self._blobs]
        given = "".join(f"{blob}\n" for blob in lacking).encode()
        answer, at = (lacking and self._git("cat-file", "--batch", given=given)) or b"", 0
        for blob in lacking if answer else ():
            end = answer.index(b"\n", at)
            heading, at = answer[at:end].split(), end + 1
            if heading[1] == b"blob":
                self._blobs[blob] = answer[at : at + int(heading[2])]
                at += int(heading[2]) + 1

    def read(self, commit: str, path: str) -> bytes | None:
        if (blob := self.files_of(commit).get(posixpath.normpath(path))) is None:
            return None
        self.fetch([blob])
        return self._blobs.get(blob)


def _escaped(path: str) -> str:
    return "".join(f"\\{each}" if each in "*?[\\" else each for each in path)
