"""A few walks. `python -m tests.walks` takes any number."""

import pytest

from tests.engines import needs
from tests.walks.walking import WALKS, actions_of, walked


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("engine", [pytest.param(name, marks=needs(name)) for name in WALKS])
def test_no_answer_is_silently_wrong(engine, seed):
    judge = walked(engine, seed, actions_of(engine, seed))
    assert judge.faults == []
    assert judge.counts["lineages", "right"]
