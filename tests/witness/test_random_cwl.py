"""Lineage is true, or has a gap, on random workflows. These tests need cwltool and node."""

import shutil

import pytest

from tests.witness.cwl_judge import WRONG, judge


@pytest.mark.skipif(shutil.which("cwltool") is None, reason="cwltool is not installed")
@pytest.mark.parametrize(
    ("seed", "mode"),
    [(0, "serial"), (1, "serial"), (2, "serial"), (3, "parallel"), (4, "cached")],
)
def test_no_lineage_is_wrong(seed, mode, tmp_path):
    findings = judge(seed, tmp_path, parallel=mode == "parallel", cached=mode == "cached")
    assert findings
    assert [str(finding) for finding in findings if finding.verdict == WRONG] == []
