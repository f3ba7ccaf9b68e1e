import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sgprov import RunSet
from sgprov.compress.runset import abbreviate, nth, rank, union
from sgprov.compress.runset_pool import Pool, PoolWriter

ranges = st.builds(range, st.integers(0, 200), st.integers(0, 400), st.integers(1, 7))
sets = st.lists(ranges | st.sets(st.integers(0, 400)), max_size=3).map(
    lambda parts: set().union(*parts)
)


@given(sets, sets)
def test_agrees_with_set(a, b):
    x, y = RunSet(a), RunSet(b)
    assert (list(x), len(x), bool(x)) == (sorted(a), len(a), bool(a))
    assert [set(x & y), set(x | y), set(x - y), set(x ^ y)] == [a & b, a | b, a - b, a ^ b]
    assert [x == y, x <= y, x < y, x >= y] == [a == b, a <= b, a < b, a >= b]
    assert (x & b, b - x, union([x, y, x])) == (a & b, b - a, a | b)
    assert [n in x for n in range(-1, 402)] == [n in a for n in range(-1, 402)]
    assert hash(x) == hash((x | y) - (y - x))
    assert [(nth(x, i), rank(x, n)) for i, n in enumerate(x)] == [(n, i) for i, n in enumerate(x)]


@given(sets)
def test_survives_text_disk_and_pickle(numbers):
    runs = RunSet(numbers)
    writer = PoolWriter(0, 401)
    place = writer.add(sorted(numbers))
    assert RunSet.parse(str(runs)) == Pool(writer.pack(None), 0, 401)[place] == numbers
    assert pickle.loads(pickle.dumps(runs)) == runs
    assert len(abbreviate(runs, 12)) <= 12


def test_prints_as_intervals():
    assert str(RunSet({*range(1, 10), *range(11, 101)})) == "1-9,11-100"
    assert str(RunSet(range(2, 800, 5))) == "2-797:5"
    with pytest.raises(ValueError, match="'x'"):
        RunSet.parse("1,x")
