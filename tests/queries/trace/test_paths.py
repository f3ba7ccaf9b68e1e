from collections import defaultdict

from hypothesis import given
from hypothesis import strategies as st

from tests import strategies as some
from tests.helpers import document, summarized
from tests.oracle import all_names, by_run, oracles


def question(data, runs):
    """Prefer two ends that some run joins."""
    known = all_names(runs)
    joined = [(a, b) for a in known for b in known if any(run.depends(a, b) for run in runs)]
    ends = data.draw(st.sampled_from(joined or [(known[0], known[-1])]))
    via, avoid = (
        data.draw(st.just([]) | st.lists(st.sampled_from(known), max_size=2)) for _ in range(2)
    )
    return *ends, via, avoid


def walks(run, start, goal, via, avoid, simple):
    """Yield for each length the (names, relations) of the walks that answer the question."""
    graph = run.graph()
    graph.remove_nodes_from([node for name in avoid for node in run.traced(name)])
    trails, goals = {((node,), ()) for node in run.traced(start) if node in graph}, run.causes(goal)
    for _ in range(len(graph) * (1 if simple else len(via) + 1)):
        trails = {
            ((*nodes, target), (*relations, relation))
            for nodes, relations in trails
            for _, target, relation in graph.out_edges(nodes[-1], keys=True)
            if not simple or (target not in nodes[1:] and len(set(nodes)) == len(nodes))
        }
        named = {(tuple(map(run.name, nodes)), own) for nodes, own in trails if nodes[-1] in goals}
        yield {path for path in named if set(via) <= set(path[0])}
        if not simple:  # of the walks that end alike, only the first can be part of an answer
            alike = defaultdict(list)
            for trail in trails:
                alike[trail[0][-1], frozenset(via) & set(map(run.name, trail[0]))].append(trail)
            trails = {
                min(each, key=lambda t: order((list(map(run.name, t[0])), t[1])))
                for each in alike.values()
            }


def order(path):
    return list(zip(path[0][1:], path[1], strict=True))


@given(some.runs, some.keys, some.block_rows, st.data())
def test_each_run_has_its_shortest_path(documents, key, rows, data):
    runs = oracles(documents, key)
    a, b, via, avoid = question(data, runs)

    def shortest(run):
        return sorted(next(filter(None, walks(run, a, b, via, avoid, False)), ()), key=order)[:1]

    with summarized(documents, key, rows) as summary:
        found = summary.path(a, b, via=via, avoid=avoid)
    assert {(p.path, p.relations): p.runs for p in found} == by_run(runs, shortest)
    assert [len(p.path) for p in found] == sorted(len(p.path) for p in found)


@given(some.runs, some.keys, some.block_rows, st.data())
def test_the_most_common_path_equals_brute_force(documents, key, rows, data):
    runs = oracles(documents, key)
    a, b, via, avoid = question(data, runs)
    expected = by_run(runs, lambda run: set().union(*walks(run, a, b, via, avoid, True)))
    with summarized(documents, key, rows) as summary:
        found = summary.path(a, b, via=via, avoid=avoid, most_common=True)
    assert found.status == ("optimal" if expected else "infeasible")
    assert [p.run_count for p in found] == sorted(map(len, expected.values()))[-1:]
    assert all(path.runs == expected[path.path, path.relations] for path in found)


def test_the_most_common_path_need_not_be_any_runs_shortest():
    long = ["a wasDerivedFrom x", "x wasDerivedFrom y", "y wasDerivedFrom b"]
    runs = [document(*long, f"a wasDerivedFrom s{n}", f"s{n} wasDerivedFrom b") for n in range(3)]
    with summarized(runs) as summary:
        found = summary.path("a", "b", most_common=True)
        assert (found[0].path, str(found[0].runs)) == (("ex:a", "ex:x", "ex:y", "ex:b"), "0-2")
        assert summary.path("a", "b", most_common=True, time_limit=0).status == "feasible"


def test_a_detached_cycle_does_not_satisfy_via():
    with summarized(
        [document("a wasDerivedFrom b", "v wasDerivedFrom w", "w wasDerivedFrom v")]
    ) as summary:
        assert summary.path("a", "b", via="v", most_common=True).status == "infeasible"
