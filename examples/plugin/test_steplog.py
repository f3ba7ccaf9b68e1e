from pathlib import Path

from sgprov_steplog import ENGINE

import sgprov
from sgprov.conformance import check

LOGS = Path(__file__).parent / "logs"


def test_it_conforms():
    check(ENGINE, sorted(LOGS.iterdir()))


def test_once_installed_it_tells_why_a_file_was_made_again(tmp_path):
    with sgprov.open(tmp_path / "soil.sgprov", "a") as summary:
        summary.add(LOGS)
        newest, _ = summary.log("model.bin")
    assert [cause.name for cause in newest.causes] == ["depth", "clean.csv"]
