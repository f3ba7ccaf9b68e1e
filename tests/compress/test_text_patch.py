"""A patch gives back exactly the files that it was made of."""

from hypothesis import given
from hypothesis import strategies as st

from sgprov.compress.text_patch import LONGEST_ITEM, read_patch, version_of, write_patch

WORDS = st.one_of(
    st.text(max_size=4),
    st.integers(0, 10**20).map(str),
    st.uuids().map(str),
    st.datetimes().map(lambda time: time.isoformat()),
    st.binary(min_size=12, max_size=70).map(bytes.hex),
    st.sampled_from(
        [", ", "}, ", "\n", "\udcff", "007", "a piece that is worth a jump", "x" * 700]
    ),
)
FILES = st.dictionaries(st.sampled_from("abc"), st.lists(WORDS, max_size=12).map("".join))


@given(st.lists(FILES, min_size=1, max_size=4))
def test_a_chain_of_patches_gives_every_version(states):
    base = {}
    for files in states:
        base = read_patch(base, write_patch(base, version_of(files, base)))
        assert {path: "".join(items) for path, items in base.items()} == files
        assert all(len(item) <= LONGEST_ITEM for items in base.values() for item in items)


def test_lines_that_only_move_cost_little():
    lines = [f'"name": "{hash((n, 1)):x}z", "rows": {n * n}\n' for n in range(2000)]
    old = version_of({"f": "".join(lines)}, {})
    new = version_of({"f": "".join([*lines[1000:], "new\n", *lines[:1000]])}, old)
    assert len(write_patch(old, new)) < len(write_patch({}, old)) / 50
