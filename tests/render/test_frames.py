"""Results as pickles, frames, Arrow and Parquet."""

import io
import pickle
import subprocess
from datetime import UTC, datetime

import duckdb
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

import sgprov
from sgprov.render.output_formats import render
from tests.helpers import COMMAND, document

ROWS = {
    "runs": lambda s: s.runs(["min_length", "trim@duration", "merge@start"], parameters=True),
    "nodes": lambda s: s.nodes(),
    "edges": lambda s: s.edges(),
    "attributes": lambda s: s.attributes("*"),
    "instances": lambda s: s.lineage("report.txt", instances=True),
    "path": lambda s: s.path("merge", "trim"),
    "diff": lambda s: s.diff(0, 1),
    "variants": lambda s: s.variants(),
    "stats": lambda s: s.stats("min_length", "avg(trim@duration)"),
    "check": lambda s: s.check(s.schema(where="qc")),
    "log": lambda s: s.log("report.txt"),
    "which": lambda s: s.which(__file__),
    "impact": lambda s: s.impact("trim"),
    "stale": lambda s: s.stale(),
    "steps": lambda s: s.steps(),
}
OTHERS = {
    "info": lambda s: s.info(),
    "show": lambda s: s.show(3),
    "lineage": lambda s: s.lineage("report.txt"),
    "rollup": lambda s: s.rollup("activity=name", "avg(duration)"),
    "schema": lambda s: s.schema(),
    "cover": lambda s: s.cover(),
    "verify": lambda s: s.verify(),
    "upgrade": lambda s: s.upgrade(),
    "add": lambda s: s.add(document("a used b"), "no such file"),
}


@pytest.mark.parametrize("ask", (ROWS | OTHERS).values(), ids=ROWS | OTHERS)
def test_every_result_pickles_after_its_summary_is_closed(study, ask):
    result = ask(study)
    study.close()
    copy = pickle.loads(pickle.dumps(result))
    assert "".join(render(copy, "json")) == "".join(render(result, "json"))
    if hasattr(result, "graph"):
        assert "".join(render(copy, "dot")) == "".join(render(result, "dot"))


def test_a_reconstruction_pickles(study):
    result = study.reconstruct(3)
    assert pickle.loads(pickle.dumps(result)).to_prov() == result.to_prov()


@pytest.mark.parametrize("ask", ROWS.values(), ids=ROWS)
def test_all_readers_see_the_columns_of_csv(study, ask):
    rows = ask(study)
    table = pyarrow.table(rows)
    assert table.num_rows == len(rows)
    assert table.column_names == list(pandas.read_csv(io.StringIO("".join(render(rows, "csv")))))
    assert list(rows.to_pandas()) == duckdb.sql("select * from rows").columns == table.column_names
    if rows:
        assert list(pandas.DataFrame(rows)) == polars.DataFrame(rows).columns == table.column_names
        assert isinstance(rows[0], rows._type)


def test_numbers_and_times_are_real(study):
    rows = study.runs(["min_length", "merge@start"])
    start = datetime.fromisoformat(rows[0].start).replace(tzinfo=UTC)
    for frame in (pandas.DataFrame(rows), rows.to_pandas(), polars.DataFrame(rows)):
        assert (frame["start"][0], frame["min_length"].sum()) == (start, 480)
        assert frame["merge@start"][0] > start
    assert duckdb.sql("select sum(min_length) from rows").fetchall() == [(480,)]


def test_a_column_has_one_type(empty):
    for values in ({"a": 1, "b": 1, "c": 2**70}, {"a": "x\ud800", "b": [2.5, 3]}):
        empty.add(document(entity={name: {"prov:value": own} for name, own in values.items()}))
    columns = pyarrow.table(empty.runs(["a", "b", "c"])).select(["a", "b", "c"]).to_pydict()
    assert columns == {"a": ["1", "x\\ud800"], "b": [[1.0], [2.5, 3.0]], "c": [str(2**70), None]}


def test_parquet_goes_to_a_pipe(db):
    command = [*COMMAND, "runs", db, "--parameters", "--format", "parquet"]
    table = pyarrow.parquet.read_table(io.BytesIO(subprocess.check_output(command)))
    with sgprov.open(db) as summary:
        assert table.equals(pyarrow.table(summary.runs(parameters=True)))
    assert "min_length" in table.column_names
