"""The databases that people would use instead, on the unmerged runs.

Each is bulk loaded, has integer keys and what indexes it can use, and is asked with a warm cache.
Names are copied into the edge and attribute rows, so that no query needs a join to find them.
"""

import csv
import json
import sqlite3
from collections import defaultdict
from contextlib import ExitStack

from benchmarks.questions import ALL
from sgprov.model.vocabulary import RECORD_TYPES

TABLES = {
    "nodes": "id INTEGER, run INTEGER, name TEXT, kind TEXT, iri TEXT",
    "edges": "src INTEGER, dst INTEGER, run INTEGER, rel TEXT, src_name TEXT, dst_name TEXT,"
    " followed INTEGER",
    "attrs": "node INTEGER, run INTEGER, name TEXT, attr TEXT, value TEXT, number DOUBLE",
}


def write_tables(folder, graphs):
    """Write CSV files. A graph is its nodes (name, kind, IRI, attributes) and its edges.

    An edge is `followed` always (1), only where relations are chosen (2), or never (0).
    """
    with ExitStack() as stack:
        files = [
            stack.enter_context(open(folder / f"{table}.csv", "w", newline="")) for table in TABLES
        ]
        node_rows, edge_rows, attribute_rows = map(csv.writer, files)
        first = 0
        for run, (nodes, edges) in enumerate(graphs):
            for number, (name, kind, iri, attributes) in enumerate(nodes, first):
                node_rows.writerow((number, run, name, kind, iri))
                for attribute, value in attributes:
                    numeric = value if isinstance(value, int | float) else 0
                    attribute_rows.writerow((number, run, name, attribute, value, numeric + 0))
            for source, relation, target, followed in edges:
                ends = (nodes[source][0], nodes[target][0])
                edge_rows.writerow(
                    (first + source, first + target, run, relation, *ends, int(followed))
                )
            first += len(nodes)


def _listed(texts):
    return ", ".join(f"'{text}'" for text in texts)


def _as_document(nodes, attributes, edges):
    document = defaultdict(dict, prefix={"ex": "http://example.org/"})
    records = {}
    for number, kind, iri in (row for row in nodes if row[2]):  # a stand-in has no IRI
        name = iri.replace("http://example.org/", "ex:")
        records[number] = name, document[kind].setdefault(name, {})
    for node, attribute, value in attributes:
        records[node][1][attribute] = int(value) if value.isdigit() else value
    for number, (source, relation, target) in enumerate(e for e in edges if e[1] != "inferred"):
        first, second, *_ = RECORD_TYPES[relation].arguments
        document[relation][f"_:r{number}"] = {first: records[source][0], second: records[target][0]}
    return json.dumps(document)


class Sql:
    def rows(self, query, *values):
        return self.connection.execute(query, values).fetchall()

    def _reach(self, table, direction, depth, relations):
        here, there = ("src", "dst") if direction == "up" else ("dst", "src")
        some = ["followed IN (1, 2)", f"rel IN ({_listed(relations)})"]
        tests = ["followed = 1"] if relations == ALL else some
        if depth is None:
            columns, start, step = "id, run, name", "", ""
        else:
            columns, start, step = "id, run, name, depth", ", 0", ", depth + 1"
            tests.append(f"depth < {depth}")
        return f"""{table}({columns}) AS (
            SELECT id, run, name{start} FROM nodes WHERE name = ? UNION
            SELECT {there}, r.run, {there}_name{step} FROM {table} r JOIN edges ON {here} = r.id
            WHERE {" AND ".join(tests)})"""

    def lineage(self, name, direction, depth, relations):
        sides = ("up", "down") if direction == "both" else (direction,)
        tables = ", ".join(self._reach(side, side, depth, relations) for side in sides)
        found = " UNION ALL ".join(f"SELECT name, run FROM {side}" for side in sides)
        query = (
            f"WITH RECURSIVE {tables} SELECT name, count(DISTINCT run) FROM ({found}) GROUP BY name"
        )
        return dict(self.rows(query, *[name] * len(sides)))

    def edges(self, relations):
        query = f"""SELECT rel, src_name, dst_name, count(DISTINCT run) FROM edges
            WHERE rel IN ({_listed(relations)}) GROUP BY rel, src_name, dst_name"""
        return {
            (source, relation, target): count
            for relation, source, target, count in self.rows(query)
        }

    def _towards(self, select):
        return f"""WITH RECURSIVE r(id, run, name, depth) AS (
            SELECT id, run, name, 0 FROM nodes WHERE name = ? UNION
            SELECT dst, r.run, dst_name, depth + 1 FROM r JOIN edges ON src = r.id
            WHERE followed = 1 AND r.name != ?) {select}"""

    def path(self, late, early):
        shortest = "SELECT min(depth) AS length FROM r WHERE name = ? GROUP BY run"
        return dict(
            self.rows(
                self._towards(f"SELECT length, count(*) FROM ({shortest}) GROUP BY 1"),
                late,
                early,
                early,
            )
        )

    def depends(self, late, early):
        query = self._towards("SELECT DISTINCT run FROM r WHERE name = ? ORDER BY run")
        return [run for (run,) in self.rows(query, late, early, early)]

    def attributes(self, name):
        query = (
            "SELECT attr, value, count(DISTINCT run) FROM attrs WHERE name = ? GROUP BY attr, value"
        )
        return {(attribute, value): count for attribute, value, count in self.rows(query, name)}

    def select(self, equal, above):
        query = """SELECT DISTINCT a.run FROM attrs a JOIN attrs b ON a.run = b.run
            WHERE a.name = ? AND a.attr = ? AND a.number = ?
            AND b.name = ? AND b.attr = ? AND b.number > ? ORDER BY 1"""
        return [run for (run,) in self.rows(query, *equal, *above)]

    def lookup(self, identifier):
        return [
            run
            for (run,) in self.rows("SELECT run FROM nodes WHERE iri = ? ORDER BY run", identifier)
        ]

    def rebuild(self, run):
        return _as_document(
            self.rows("SELECT id, kind, iri FROM nodes WHERE run = ?", run),
            self.rows("SELECT node, attr, value FROM attrs WHERE run = ?", run),
            self.rows("SELECT src, rel, dst FROM edges WHERE run = ?", run),
        )


class Sqlite(Sql):
    name = "SQLite"
    INDEXES = (
        "nodes (name, id, run)",
        "nodes (iri, run)",
        "nodes (run)",
        "edges (src, followed, rel, dst, dst_name)",
        "edges (dst, followed, rel, src, src_name)",
        "edges (rel, src_name, dst_name, run)",
        "edges (run)",
        "attrs (name, attr, value, run)",
        "attrs (name, attr, number, run)",
        "attrs (run, name, attr, number)",
    )

    def __init__(self, folder):
        self.connection = sqlite3.connect(folder / "peer.sqlite")
        self.connection.executescript("PRAGMA cache_size = -1000000; PRAGMA temp_store = MEMORY")
        for table, columns in TABLES.items():
            self.connection.execute(f"CREATE TABLE {table} ({columns})")
            with open(folder / f"{table}.csv", newline="") as stream:
                slots = ", ".join("?" * len(columns.split(",")))
                self.connection.executemany(
                    f"INSERT INTO {table} VALUES ({slots})", csv.reader(stream)
                )
        for number, index in enumerate(self.INDEXES):
            self.connection.execute(f"CREATE INDEX i{number} ON {index}")
        self.connection.executescript("ANALYZE")


class DuckDb(Sql):
    name = "DuckDB"

    def __init__(self, folder):
        import duckdb

        self.connection = duckdb.connect()
        self.connection.execute("SET enable_progress_bar = false")
        for table, columns in TABLES.items():
            self.connection.execute(f"CREATE TABLE {table} ({columns})")
            self.connection.execute(
                f"COPY {table} FROM '{folder / table}.csv' (HEADER false, NULLSTR '\\N')"
            )
        self.connection.execute("CREATE INDEX by_iri ON nodes (iri); ANALYZE")


class Ladybug:
    name = "Ladybug"

    def __init__(self, folder):
        import ladybug

        self.database = ladybug.Database(":memory:")
        self.connection = ladybug.Connection(self.database)
        columns = {
            table: text.replace("INTEGER", "INT64").replace("TEXT", "STRING")
            for table, text in TABLES.items()
        }
        schemas = {
            "nodes": f"NODE TABLE nodes ({columns['nodes']}, PRIMARY KEY (id))",
            "edges": f"REL TABLE edges (FROM nodes TO nodes, {columns['edges'].split(', ', 2)[2]})",
            "attrs": f"NODE TABLE attrs (id SERIAL PRIMARY KEY, {columns['attrs']})",
        }
        for table, schema in schemas.items():
            self.connection.execute(f"CREATE {schema}")
            options = "(HEADER=false, PARALLEL=false, ESCAPE='\"', AUTO_DETECT=false)"
            self.connection.execute(f"COPY {table} FROM '{folder / table}.csv' {options}")
        self.connection.set_query_timeout(8000)

    def rows(self, query, **values):
        try:
            return self.connection.execute(query, values).get_all()
        except RuntimeError as error:
            if "Interrupted" in str(error):
                raise TimeoutError from error
            raise

    @staticmethod
    def _hops(least, depth, relations):
        some = f"e.followed > 0 AND e.rel IN [{_listed(relations)}]"
        test = "e.followed = 1" if relations == ALL else some
        return f"[p:edges*{least}..{depth or 30} (e, _ | WHERE {test} | {{}}, {{}})]"

    def lineage(self, name, direction, depth, relations):
        hops = self._hops(0, depth, relations)
        arrows = {
            "up": [f"-{hops}->"],
            "down": [f"<-{hops}-"],
            "both": [f"-{hops}->", f"<-{hops}-"],
        }[direction]
        match = "MATCH (a:nodes {{name: $name}}){}(b:nodes) RETURN b.name, {}(DISTINCT b.run)"
        if len(arrows) == 1:
            return dict(self.rows(match.format(arrows[0], "count"), name=name))
        found = defaultdict(set)
        for arrow in arrows:
            for other, runs in self.rows(match.format(arrow, "collect"), name=name):
                found[other].update(runs)
        return {other: len(runs) for other, runs in found.items()}

    def edges(self, relations):
        query = f"""MATCH ()-[e:edges]->() WHERE e.rel IN [{_listed(relations)}]
            RETURN e.src_name, e.rel, e.dst_name, count(DISTINCT e.run)"""
        return {tuple(key): count for *key, count in self.rows(query)}

    def _between(self, rest, late, early):
        hops = self._hops(1, None, ALL)
        match = f"MATCH (a:nodes {{name: $late}})-{hops}->(b:nodes {{name: $early}}) "
        return self.rows(match + rest, late=late, early=early)

    def path(self, late, early):
        return dict(
            self._between(
                "WITH a.run AS run, min(length(p)) AS least RETURN least, count(*)", late, early
            )
        )

    def depends(self, late, early):
        return [
            run for (run,) in self._between("RETURN DISTINCT a.run ORDER BY a.run", late, early)
        ]

    def attributes(self, name):
        query = "MATCH (a:attrs {name: $name}) RETURN a.attr, a.value, count(DISTINCT a.run)"
        return {
            (attribute, value or ""): count
            for attribute, value, count in self.rows(query, name=name)
        }

    def select(self, equal, above):
        query = """MATCH (a:attrs {name: $a, attr: $b}), (b:attrs {name: $d, attr: $e})
            WHERE a.run = b.run AND a.number = $c AND b.number > $f
            RETURN DISTINCT a.run ORDER BY a.run"""
        return [
            run for (run,) in self.rows(query, **dict(zip("abcdef", (*equal, *above), strict=True)))
        ]

    def lookup(self, identifier):
        return [
            run
            for (run,) in self.rows(
                "MATCH (n:nodes {iri: $iri}) RETURN n.run ORDER BY n.run", iri=identifier
            )
        ]

    def rebuild(self, run):
        return _as_document(
            self.rows("MATCH (n:nodes {run: $run}) RETURN n.id, n.kind, n.iri", run=run),
            self.rows("MATCH (a:attrs {run: $run}) RETURN a.node, a.attr, a.value", run=run),
            self.rows(
                "MATCH (a:nodes {run: $run})-[e:edges]->(b) RETURN a.id, e.rel, b.id", run=run
            ),
        )
