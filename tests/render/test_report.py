"""The report, driven in headless Chromium."""

import os
import shutil

import pytest

from tests.helpers import DATA, names, summarized
from tests.queries.trace.test_warehouses import job, logged
from tests.render.test_output import HOSTILE, hostile_run
from tests.samples import event

pytest.importorskip("pygraphviz")
playwright = pytest.importorskip("playwright.sync_api")
LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        installed = (
            shutil.which("chromium")
            or shutil.which("chromium-browser")
            or driver.chromium.executable_path
        )
        if not os.path.exists(installed):
            pytest.skip("there is no Chromium")
        yield driver.chromium.launch(executable_path=installed)


@pytest.fixture
def open_report(browser, tmp_path):
    page, complaints, path = browser.new_page(viewport=LAPTOP), [], tmp_path / "report.html"
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", complaints.append)
    page.on(
        "request",
        lambda request: request.url.startswith(path.as_uri()) or complaints.append(request.url),
    )

    def open_it(summary, show="data", **options):
        summary.view(path, **options)
        page.goto(f"{path.as_uri()}#show={show}")
        return page

    yield open_it
    page.close()
    assert complaints == []


def marked(page, selector):
    labels = page.eval_on_selector_all(
        selector, "nodes => nodes.map(node => node.getAttribute('aria-label'))"
    )
    return {label.rsplit(", ", 2)[0] for label in labels}


def click(page, name):
    page.click("#fit")
    page.click(f'.node[aria-label^="{name},"]')


def test_a_click_shows_lineage_values_and_the_command(open_report, study):
    page = open_report(study, runs="0-19")
    click(page, "screen")
    for side in ("up", "down"):
        assert marked(page, f".node.{side}") == names(
            study.lineage("screen", side, runs="0-19")
        ) & marked(page, ".node") - {"screen"}
    assert page.locator(".mark").count() == len(marked(page, ".node.up, .node.down"))
    assert page.locator(".histogram").count() == 1
    assert page.inner_text("#command") == "sgprov lineage study.sgprov screen --both --runs 0-19"
    click(page, "reference")
    assert page.locator(".row", has_text="adapters_v2.txt").inner_text().split()[-1] == "50%"


def test_highlights_come_from_the_runs_not_from_the_drawing(open_report, empty):
    empty.add(DATA / "quirks" / "phantom")
    page = open_report(empty)
    click(page, "ex:a")
    assert (marked(page, ".node.up"), marked(page, ".node.dim")) == ({"ex:b"}, {"ex:c"})


def test_variants_search_and_the_keyboard(open_report, study):
    page = open_report(study)
    page.click('[data-variant="1"]')
    absent = marked(page, ".node") - {
        node.name for node in study.nodes(runs=study.variants()[1].runs)
    }
    assert marked(page, ".node.dim") == absent != set()
    page.keyboard.press("/")
    page.keyboard.type("adapters_v3")
    assert marked(page, ".node.match") == {"reference"}
    page.keyboard.press("Enter")
    (first,) = marked(page, ".node.selected")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert marked(page, ".node.selected") - {first}
    boxes = set()
    for key in ("+", "ArrowLeft", "-"):
        page.keyboard.press(key)
        boxes.add(page.get_attribute("#graph svg", "viewBox"))
    assert len(boxes) == 3
    page.keyboard.press("Escape")
    assert not marked(page, ".node.dim")
    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.click("#theme")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != light


def test_hostile_labels_stay_text(open_report):
    with summarized([hostile_run()], "label") as summary:
        page = open_report(summary)
    shown = set()
    for node in page.locator(".node").all():
        node.click()
        shown.add(page.inner_text("h2"))
    assert {label for label in HOSTILE if label.isprintable()} <= shown
    assert page.locator("img").count() == 0


def listed(page):
    return page.eval_on_selector_all(".run", "rows => rows.map(row => Number(row.dataset.run))")


@pytest.fixture
def week(empty):
    """Four nights of `load`, of which the third fails, and a workflow with a gap."""
    for day in range(4):
        for state, second in (("START", 0), ("FAIL" if day == 2 else "COMPLETE", 9 + day)):
            each = event(f"<b>night {day}", "load", state, second, None, ["raw"], ["clean"])
            empty.add(each | {"eventTime": each["eventTime"].replace("01T", f"0{day + 1}T")})
    model = event("other", "model", "COMPLETE", 0, None, ["part"], ["total"])
    model["job"]["facets"] = {"sql": {"query": "select * from __dbt__cte__part"}}
    empty.add(model)
    return empty


def test_workflows_filters_and_gaps(open_report, week):
    page = open_report(week)
    assert (listed(page), marked(page, ".node")) == ([3, 2, 1, 0], {"raw", "load", "clean"})
    page.select_option("#outcome", "failed")
    assert listed(page) == [2]
    page.click("#clear")
    page.fill("#from", "2026-01-02")
    page.fill("#to", "2026-01-03")
    assert listed(page) == [2, 1]
    page.click("#clear")
    page.select_option("#workflow", "model")
    assert (listed(page), marked(page, ".node")) == ([4], {"part", "model", "total"})
    assert "does not say where it came from" in page.inner_text("#panel")


def test_the_timeline_by_keyboard_and_mouse(open_report, week):
    page = open_report(week)
    page.focus("#timeline")
    for key in ("End", "ArrowLeft"):
        page.keyboard.press(key)
    assert page.inner_text("h2") == "Run 2: <b>night 2"
    assert "Failed: load" in page.inner_text("#panel")
    page.click("#timeline", position={"x": 64, "y": 28})
    assert page.inner_text("h2").startswith("Run 0")


def test_one_run_two_runs_and_a_view_that_can_be_shared(open_report, study):
    page = open_report(study)
    page.select_option("#parameter", "min_length")
    page.fill("#value", "12")
    assert set(listed(page)) == set(study.runs(where="min_length = 12").runs)
    page.click('.run[data-run="1"]')
    assert "min_length = 12" in page.inner_text("#panel")
    assert {"count_fuzzy"} <= marked(page, ".node.dim") and "qc" not in marked(page, ".node.dim")
    page.fill("#other", "11")
    page.keyboard.press("Enter")
    shown = page.inner_text("#comparison"), listed(page)
    assert "adapters_v2.txt" in shown[0]
    page.reload()
    assert (page.inner_text("#comparison"), listed(page)) == shown
    page.go_back()
    assert page.inner_text("h2") == "Run 1: run0001"


SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("body *")]
  .filter(e => e.getClientRects().length)
  .filter(e => [...e.childNodes].some(n => n.nodeType == 3 && n.data.trim()))
  .map(e => parseFloat(getComputedStyle(e).fontSize) * (e.getScreenCTM?.().a ?? 1)))"""


@pytest.mark.parametrize("show", ["", "steps", "data", "history"])
def test_the_smallest_text_can_be_read_on_a_laptop(open_report, study, show):
    page = open_report(study, show)
    assert page.evaluate(SMALLEST_TEXT) >= 10.9
    if show != "history":
        for _ in range(4):
            page.click("#zoom-out")
        assert page.evaluate(SMALLEST_TEXT) < 10.9


def test_a_large_graph_starts_with_its_steps_and_no_workflow(open_report, study):
    page = open_report(study, "")
    assert marked(page, ".node") == {row.step for row in study.steps()}
    click(page, "merge")
    assert marked(page, ".node.up") == {"trim", "screen"}
    assert page.locator(".edge.up").count() == 2


def test_history_and_a_chosen_run_show_what_failed_and_what_is_stale(open_report, empty, tmp_path):
    jobs = [job("load", 1, ["raw"], ["t"]), job("sum", 2, ["t"], ["total"])]
    jobs += [job("load", 3, ["raw"], ["t"], "FAIL"), job("load", 4, ["raw"], ["t"])]
    for number, events in enumerate(jobs):
        for each in events:
            each["run"]["runId"] = str(number)
    empty.add(logged(tmp_path, *jobs))
    page = open_report(empty, "history")
    grid = page.locator(".cells").nth(1)
    assert grid.get_attribute("aria-label") == "2 ok, 1 failed"
    assert "t was made again in run 3" in page.inner_text("#stale")
    assert "t 2 versions" in page.locator("summary").all_inner_texts()
    grid.click()
    assert page.inner_text("h2").startswith("Run 2")
    page.click('[data-show="data"]')
    assert marked(page, ".node.was-failed") == {"load"}
