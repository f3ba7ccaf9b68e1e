"""A few walks. `python -m tests.walks` takes any number."""

import pytest

from tests.engines import needs
from tests.walks.walking import WALKS, actions_of, walked


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("engine", [pytest.param(name, marks=needs(name)) for name in WALKS])
def test_no_answer_is_silently_wrong(engine, seed):
    length = 3 if engine == "dbt" else 8  # each of its invocations takes many seconds
    judge = walked(engine, seed, actions_of(engine, seed, length))
    assert judge.faults == []
    assert judge.counts["lineages", "right"]
