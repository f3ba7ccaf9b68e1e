"""Questions with known answers: small inputs, and real runs that contain their own lineage."""

import os
from pathlib import Path

import pytest

from tests import check_cases
from tests.helpers import DATA

CASES = sorted(path.parent for path in (DATA / "cases").rglob("case.toml"))
CORPUS = Path(os.environ.get("SGPROV_CORPUS", DATA / "no corpus"))
WITNESSES = sorted(path.parent for path in CORPUS.glob("*/case.toml"))


@pytest.mark.parametrize("folder", [*CASES, *WITNESSES], ids=lambda f: f"{f.parent.name}/{f.name}")
def test_every_answer_is_right(folder):
    outcomes = check_cases.check(folder)
    assert outcomes
    assert [f"{question}: {fault}" for question, fault in outcomes if fault] == []
