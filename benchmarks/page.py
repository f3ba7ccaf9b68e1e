"""Fill docs/performance.md and its plot from the tables that one run of the benchmarks saved.

Usage: python -m benchmarks.page RESULTS.json
"""

import json
import re
import sys
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.targets import TARGETS
from benchmarks.timing import as_markdown, figure

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"
_PLACE = re.compile(r"(<!-- (.+?) -->\n)(?:.*\n)*?(<!-- end -->)")


def _targets(tables):
    yield "Figure", "Measured", "Bound", "Met"
    for each in TARGETS:
        bound = f"at {'least' if each.is_least else 'most'} {each.bound:g}"
        yield (
            each.title,
            each.figure(tables),
            bound,
            "yes" if each.margin(tables) >= 1 else "**no**",
        )


def _losses(tables):
    yield "Question", "Slower than", "On, with how many times as fast sgprov is"
    for peer in ("DuckDB", "SQLite"):
        headings, *rows = tables[f"Times as fast as {peer}"]
        for title, *cells in rows:
            pairs = zip(headings[1:], cells, strict=True)
            if lost := [
                f"{name} {figure(cell)}" for name, cell in pairs if cell != "" and cell < 1
            ]:
                yield title, peer, "; ".join(lost)


def _plot(tables, path):
    margins = [each.margin(tables) for each in TARGETS]
    picture = Figure(figsize=(9, 7), layout="constrained")
    axes = picture.subplots()
    bars = axes.barh(
        [each.title for each in TARGETS],
        [margin - 1 for margin in margins],
        left=1,
        color=["#2f6fb3" if margin >= 1 else "#c8553d" for margin in margins],
    )
    labels = [f"{figure(each.figure(tables))} ({each.bound:g})" for each in TARGETS]
    axes.bar_label(bars, labels, padding=3, fontsize=9)
    axes.set(xscale="log", xlim=(min(margins) / 3, max(margins) * 3))
    axes.set_xlabel("Times better than the bound. Labels: measured (bound)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    picture.savefig(path, dpi=100)


def main(results):
    tables = json.loads(Path(results).read_text())
    tables |= {"Targets": list(_targets(tables)), "Losses": list(_losses(tables))}
    text = _PLACE.sub(lambda m: f"{m[1]}\n{as_markdown(*tables[m[2]])}\n\n{m[3]}", PAGE.read_text())
    PAGE.write_text(text)
    _plot(tables, PAGE.with_suffix(".png"))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
