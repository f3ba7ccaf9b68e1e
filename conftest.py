"""Fixtures for the tests, and for the examples in docstrings."""

import os
import shutil
import tarfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import sgprov

EXAMPLES = Path(__file__).parent / "examples"

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=600, derandomize=False
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def example_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "study.sgprov"
    with sgprov.open(path, "a") as summary:
        summary.add(EXAMPLES / "runs")
    return path


@pytest.fixture
def db(example_file, tmp_path):
    """The path of a summary of the example runs, which a test may change."""
    return Path(shutil.copy(example_file, tmp_path))


@pytest.fixture
def study(db):
    with sgprov.open(db, "a") as summary:
        yield summary


@pytest.fixture
def empty(tmp_path):
    with sgprov.open(tmp_path / "empty.sgprov", "a") as summary:
        yield summary


@pytest.fixture(scope="session")
def format_1_sources(tmp_path_factory):
    """The folder of the runs that the frozen summaries were made from."""
    folder = tmp_path_factory.mktemp("sources")
    with tarfile.open(Path(__file__).parent / "tests/data/format-1/sources.tar.xz") as archive:
        for entry in filter(tarfile.TarInfo.isfile, archive):
            (folder / entry.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / entry.name).write_bytes(archive.extractfile(entry).read())
    return folder


@pytest.fixture(scope="session")
def corpus():
    """The folder of unpacked real runs."""
    if "SGPROV_CORPUS" not in os.environ:
        pytest.skip("SGPROV_CORPUS is not set")
    return Path(os.environ["SGPROV_CORPUS"])


@pytest.fixture(autouse=True)
def _doctest_names(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(
            sgprov=sgprov,
            examples=EXAMPLES,
            summary=request.getfixturevalue("study"),
            tmp_path=request.getfixturevalue("tmp_path"),
        )
