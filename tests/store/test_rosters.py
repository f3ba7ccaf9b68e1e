from unittest import mock

from hypothesis import given

from tests import strategies as some
from tests.helpers import answers, summarized


@given(some.runs, some.block_rows)
def test_supernodes_on_a_roster_answer_as_those_in_rows(documents, rows):
    with (
        summarized(documents, "id", rows) as plain,
        mock.patch("sgprov.store.writer.MOST_ROWS", 2),
        summarized(documents, "id", rows) as rostered,
    ):
        assert answers(rostered) == answers(plain)
        if len(documents) > 1:
            assert (plain.remove(0), answers(plain)) == (rostered.remove(0), answers(rostered))
        assert rostered.verify().ok


def test_names_that_sqlite_holds_as_blobs_beside_those_that_it_holds_as_text(empty):
    empty.add({"entity": {"\0": {}, "a": {}, "\ud800": {}}})
    assert {node.name for node in empty.nodes()} == {"\0", "a", "\ud800"}
