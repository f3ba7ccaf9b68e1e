"""A few walks. `python -m tests.walks` takes any number."""

import pytest

from tests.engines import needs
from tests.walks.walking import actions_of, walked

# Each invocation of dbt takes many seconds.
TAKEN = [("snakemake", 1, 8), ("dvc", 1, 8), ("dbt", 1, 3)]


@pytest.mark.parametrize(
    ("engine", "seed", "length"), [pytest.param(*each, marks=needs(each[0])) for each in TAKEN]
)
def test_no_answer_is_silently_wrong(engine, seed, length):
    judge = walked(engine, seed, actions_of(engine, seed, length))
    assert judge.faults == []
    assert judge.counts["lineages", "right"]
