"""Every example in the docs runs, and gives the output that it shows."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import sgprov
from sgprov.cli import application
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "examples" / "README.md"]
PAGES += sorted((ROOT / "docs").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def shell(command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.run(
        command, shell=True, env=os.environ | {"PATH": path, "PYTHONUTF8": "1"}, **options
    ).stdout


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "console")], ids=lambda page: page.name
)
def test_examples(page, example_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    if page.name != "tutorial.md":
        shutil.copy(example_file, tmp_path)
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, shown = example.partition("\n")
        printed = shell(command)
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (
            f"{command}\n{printed}"
        )
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner().run(session).failed == 0


def test_every_command_flag_and_public_name_is_documented():
    commands, library = (
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("commands.md", "library.md")
    )
    for name, command in typer.main.get_command(application()).commands.items():
        assert f"`{name} " in commands
        for parameter in command.params:
            assert parameter.opts[0][0] != "-" or any(
                flag in commands for flag in parameter.opts
            ), parameter.opts
    assert [name for name in sgprov.__all__ if name not in library] == ["__version__"]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\(([^)#]+)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")
        ):
            text = (page.parent / target).read_text(encoding="utf-8", errors="replace").lower()
            text = re.sub("[?,]", "", text)  # an anchor has no punctuation
            assert not anchor or f"# {anchor.replace('-', ' ')}\n" in text, (page.name, anchor)
