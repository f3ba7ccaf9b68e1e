"""Each engine has one home, and no other code names it."""

import re

import pytest

from sgprov.ingest.engines import registry
from tests.helpers import ROOT

PACKAGE = ROOT / "sgprov"
HOMES = PACKAGE / "ingest" / "engines"
# What gives an engine away, beside its name.
OTHER_WORDS = {
    "cwltool": r"cwl|research.object",
    "nextflow": r"\.lineage/|lid://",
    "dbt": r"run_results",
    "ro-crate": r"crate",
    "openlineage": r"eventTime|runId",
}
# The server and the transport exist for OpenLineage, and the typing of producers lies with it.
FOR_OPENLINEAGE = ("live/", "cli/live.py", "openlineage.py")
ALLOWED_LINES = re.compile(
    r'"\w+": "https?://'  # the table of customary RDF prefixes
    r"|self[._]recorded"  # the recorder and its reader agree on the hash of a folder
    r'|"""Receive OpenLineage events'  # `Summary.serve`
    r"|from sgprov.ingest.engines.openlineage.job_runs import Producer"
)


def outside_homes():
    homes = {name.replace("-", "_") for name in registry.NAMES} | {"registry"}
    for file in sorted(PACKAGE.rglob("*")):
        is_home = file.is_relative_to(HOMES) and file != HOMES
        if is_home and file.relative_to(HOMES).parts[0].removesuffix(".py") in homes:
            continue
        if file.suffix in (".py", ".js", ".html"):
            yield file.relative_to(PACKAGE).as_posix(), file.read_text()


def mentions(name, path, text):
    words = "|".join(filter(None, [name.replace("-", ".?"), OTHER_WORDS.get(name)]))
    pattern = re.compile(rf"(?<![a-z])(?:{words})(?![a-z])|{name}prov", re.IGNORECASE)
    if path.startswith(FOR_OPENLINEAGE) and (name == "openlineage" or path == "cli/live.py"):
        return []
    lines = text.splitlines()
    return [line for line in lines if pattern.search(line) and not ALLOWED_LINES.search(line)]


@pytest.mark.parametrize("name", registry.NAMES)
def test_no_other_code_names_an_engine(name):
    found = {path: lines for path, text in outside_homes() if (lines := mentions(name, path, text))}
    assert found == {}
    assert mentions(name, "queries/new.py", f'if engine == "{name}":')


def test_every_home_is_in_the_registry():
    shared = {"__init__", "__pycache__", "plugins", "protocol", "records", "registry", "toolkit"}
    homes = {each.stem for each in HOMES.iterdir()} - shared
    assert homes == {name.replace("-", "_") for name in registry.engines()}
