from hypothesis import given, settings
from hypothesis import strategies as st

from sgprov.compress.column_reader import ColumnReader
from sgprov.compress.column_writer import ColumnWriter
from sgprov.compress.integers import read_integers, write_integers
from sgprov.compress.streams import Streams, unpack

KINDS = [
    st.integers().map(str),
    st.integers(0, 9999).map("{:04}".format),
    st.uuids().map(str),
    st.uuids().map(lambda u: f"{str(u)[:2]}/{u}"),
    st.binary(min_size=20, max_size=20).map(bytes.hex),
    st.binary(min_size=16, max_size=16).map(lambda b: b.hex().upper()),
    st.datetimes().map(lambda time: time.isoformat()),
    st.floats().map(repr),
    st.sampled_from(
        ["-0", "+1", "1e3", "\u0663", "2026-02-30T00:00:00", "2026-01-01T24:00:00", "\ud800", "\0"]
    ),
    st.text(max_size=8),
]
values = st.sampled_from([*KINDS, st.one_of(KINDS)])


@st.composite
def columns(draw):
    texts = draw(st.lists(draw(values), min_size=1, max_size=30))
    before, after = draw(st.sampled_from([("", ""), ("run-", ".txt"), ("", "Z"), ("7", "")]))
    return [before + text + after for text in texts] * draw(st.integers(1, 3))


@settings(max_examples=settings().max_examples * 5)
@given(st.lists(columns(), min_size=1, max_size=3), st.one_of(KINDS))
def test_every_column_comes_back_and_can_be_searched(table, stranger):
    writer = ColumnWriter()
    numbers = [writer.add(tuple(column)) for column in table]
    reader = ColumnReader(writer.pack(None))
    for number, column in zip(numbers, table, strict=True):
        assert reader.values(number, len(column)) == column
        assert list(map(reader.getter(number, len(column)), range(len(column)))) == column
        for text in (column[0], column[-1], table[0][0], stranger):
            rows = [row for row, own in enumerate(column) if own == text]
            assert reader.find(number, len(column), text) == rows


@given(st.lists(st.integers(-(2**60), 2**60) | st.integers(0, 9)), st.booleans())
def test_integers_come_back(numbers, ascending):
    numbers = sorted(numbers) if ascending else numbers
    streams = Streams()
    spec, data = unpack(streams.pack(write_integers(numbers, streams)))
    assert list(read_integers(spec, len(numbers), data)) == numbers
