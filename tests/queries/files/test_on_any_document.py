"""The questions about files on drawn PROV documents, against the naive oracle."""

from hypothesis import given, settings

from tests import oracle, strategies
from tests.helpers import summarized


@settings(max_examples=40)
@given(strategies.workflows())
def test_impact_has_each_placed_file_that_a_step_made_downstream(drawn):
    run = oracle.Run(drawn, "id")
    graph = run.graph()
    with summarized([drawn], key="id") as summary:
        for step in (node for node in run.nodes if run.kind(node) == "activity"):
            start = run.causes(step)
            below = oracle.search(graph.reverse(), start)[0] - start
            made = {node for node in below if any(run.kind(n) == "activity" for n in graph[node])}
            least, most = (
                {path for node in own for path in run.values[node]["prov:location"]}
                for own in (made, below)
            )
            # Time may join two nodes at one path that the rules within a run leave apart.
            timed = summary.lineage(step, "down", across_runs=True, instances=True)
            most |= {row.path for row in timed}
            assert least <= {row.path for row in summary.impact(step) if row.path[0] == "/"} <= most


@settings(max_examples=40)
@given(strategies.runs, strategies.block_rows)
def test_steps_are_the_activities_and_no_question_fails(documents, rows):
    with summarized(documents, key="id", rows=rows) as summary:
        found = {(row.run, row.step): row.duration for row in summary.steps()}
        truth = {
            (number, node): run.duration(node)
            for number, run in enumerate(oracle.oracles(documents, "id"))
            for node in run.nodes
            if run.kind(node) == "activity" and node != strategies.MAIN
        }
        assert {key: own for key, own in found.items() if key[1] != strategies.MAIN} == truth
        for path in {row.path for row in summary.impact("ex:*")} | {
            r.path for r in summary.stale()
        }:
            assert path in {row.path for row in summary.log(path)}
