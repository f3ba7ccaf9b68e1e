
// History: a grid of steps by runs, each step's duration, what is stale, and files' versions.

const MOST_COLUMNS = 100;
const OUTCOMES = ["ok", "failed", "cached", "skipped", "running", "unknown"];

// Return a line through a step's durations in some runs, and its range in words.
function durationLine(node, places) {
  const timed = places.map((place, column) => [column, node.seconds[list.number[place]]]).filter(([, seconds]) => seconds !== undefined);
  if (!timed.length) return [html("span", {}), html("span", {})];
  const all = timed.map(([, seconds]) => seconds), top = Math.max(...all) || 1;
  const words = [...new Set([Math.min(...all), Math.max(...all)].map(lasting))].join(" \u2013 ");
  const points = timed.map(([column, seconds]) => `${column + 0.5},${10 - (9 * seconds) / top}`);
  const box = { viewBox: `0 0 ${places.length} 11`, preserveAspectRatio: "none" };
  const line = drawn("polyline", { points: [points[0], ...points].join(" ") });
  return [drawn("svg", { class: "line", role: "img", "aria-label": words, ...box }, line), html("span", { class: "soft" }, words)];
}

// A failure is taller than the rest, and what did no work lower, so that colour is not all.
function cells(outcomes, places) {
  const gap = places.length > 60 ? 0.12 : 0.08, heights = { failed: 10, cached: 3, skipped: 1.5 };
  const paths = OUTCOMES.filter((outcome) => outcomes.includes(outcome)).map((outcome) => {
    const height = heights[outcome] || 7;
    const marks = outcomes.map((own, x) => (own === outcome ? `M${x} ${5 - height / 2}h${1 - gap}v${height}h${gap - 1}z` : ""));
    return drawn("path", { class: "is-" + outcome, d: marks.join("") });
  });
  const chosen = places.indexOf(placeOf.get(Number(state.run)));
  const columnAt = (event) => Math.min(Math.floor((event.offsetX / element.clientWidth) * places.length), places.length - 1);
  const title = drawn("title", {}), label = OUTCOMES.map((o) => [outcomes.filter((own) => own === o).length, o]).filter(([n]) => n).map((pair) => pair.join(" "));
  const element = drawn("svg", {
    class: "cells", role: "img", "aria-label": label.join(", "), viewBox: `0 0 ${places.length} 10`, preserveAspectRatio: "none",
    onclick: (event) => chooseRun(places[columnAt(event)], event.shiftKey),
  }, title, chosen >= 0 && drawn("rect", { x: chosen - gap, width: 1 + gap, height: 10 }), paths);
  element.addEventListener("pointermove", (event) => {
    title.textContent = `run ${list.number[places[columnAt(event)]]}: ${outcomes[columnAt(event)] || "absent"}`;
  });
  return element;
}

function grid() {
  const places = matching.filter((place) => list.workflow[place] === viewIndex).slice(-MOST_COLUMNS), lit = places.map(litBy);
  if (!places.length) return html("p", {}, "No run matches.");
  const steps = [...data.nodes.keys()].filter((index) => data.nodes[index].kind === "activity");
  const depth = (index) => Object.keys(data.nodes[index].up.nodes).length;
  const rows = steps.sort((a, b) => depth(a) - depth(b)).map((index) => {
    const node = data.nodes[index], outcomes = lit.map((own) => own.outcomes[index] || (index in own.nodes && "unknown"));
    return [html("button", { title: node.name, onclick: () => selectNode(index) }, node.label), cells(outcomes, places), durationLine(node, places)];
  });
  const ends = [places[0], places.at(-1)].map((place) => html("span", {}, "run " + list.number[place]));
  const columns = `fit-content(220px) minmax(130px, ${Math.max(places.length * 22, 130)}px) 130px max-content`;
  return [
    html("h3", {}, `Steps in ${places.length < matching.length ? "the last " : ""}${runs(places.length)}`),
    html("p", { class: "key soft" }, OUTCOMES.map((outcome) => html("span", {}, html("i", { class: "is-" + outcome }), " " + outcome))),
    html("div", { id: "grid", style: "grid-template-columns: " + columns },
      html("span", {}), html("span", { class: "ends soft" }, ends), html("span", { class: "soft" }, "duration"), html("span", {}),
      html("b", {}, "the run"), cells(places.map(outcomeOf), places), html("span", {}), html("span", {}), rows),
  ];
}

const told = (lines) => lines.map((line) => html("p", { class: line.startsWith(" ") ? "told" : "told outer" }, line.trim()));

function aboutFiles({ stale, staleCount, files }) {
  if (!stale) return html("p", { class: "soft" }, "This summary has too many runs to follow its files here. Ask sgprov stale and sgprov log.");
  const versions = (file) => `${number(file.count)} version${file.count === 1 ? "" : "s"}`;
  return [
    html("h3", {}, `Stale results: ${number(staleCount)}`), html("div", { id: "stale" }, told(stale)),
    html("h3", {}, "Versions of some files, the newest first"),
    files.map((file) => html("details", {}, html("summary", {}, html("bdi", {}, breakable(file.path)), html("span", { class: "soft" }, " " + versions(file))), told(file.lines))),
    html("p", { class: "soft" }, `For any other: sgprov log ${everything.file} PATH`),
  ];
}

const filesPart = html("div", {}, everything.history && aboutFiles(everything.history));
const showHistory = () => byId("history").replaceChildren(html("div", {}, grid()), filesPart);
