
// The runs: filters, the timeline, the list, one run, and two side by side.

const list = everything.runs;
const placeOf = new Map(list.number.map((run, place) => [run, place]));
const outcomeOf = (place) => list.texts[list.outcome[place]];
const valueOf = (parameter, place) => list.texts[parameter.values[place]];
const timeline = byId("timeline");
const PAGE = 100;
const MARKS = { ok: "\u25cf", failed: "\u2715", cached: "\u25cb", skipped: "\u2013", running: "\u25b7", unknown: "\u25aa" };
let matching = [], points = [];

function timeText(seconds) {
  const time = new Date(seconds * 1000);
  return seconds === null || isNaN(time) ? "" : time.toISOString().slice(0, 16).replace("T", " ");
}

function lasting(seconds) {
  if (seconds === null) return "";
  const [unit, length] = [["d", 86400], ["h", 3600], ["min", 60]].find(([, n]) => seconds >= 2 * n) || ["s", 1];
  return `${Number((seconds / length).toPrecision(seconds / length < 100 ? 2 : 3))} ${unit}`;
}

function choices(select, texts, chosen) {
  select.replaceChildren(html("option", { value: "" }, "any"), ...texts.map((text) => html("option", { value: text }, text)));
  select.value = chosen || "";
}

function filterRuns() {
  const own = [...list.number.keys()].filter((place) => state.all || list.workflow[place] === viewIndex);
  const parameters = list.parameters.filter((each) => own.some((place) => each.values[place] !== null));
  const parameter = parameters.find((each) => each.name === state.parameter);
  const values = parameter ? [...new Set(own.map((place) => valueOf(parameter, place)))].filter((text) => text !== undefined) : [];
  choices(byId("outcome"), ["ok", "failed", "running", "unknown"], state.outcome);
  choices(byId("parameter"), parameters.map((each) => each.name), state.parameter);
  byId("values").replaceChildren(...values.slice(0, 200).map((text) => html("option", { value: text })));
  for (const name of ["from", "to", "value"]) if (document.activeElement !== byId(name)) byId(name).value = state[name] || "";
  byId("value").disabled = !parameter;
  const first = Date.parse(state.from) / 1000, last = Date.parse(state.to) / 1000 + 86400;
  matching = own.filter((place) =>
    (!state.outcome || outcomeOf(place) === state.outcome)
    && (!(state.from || state.to) || (list.start[place] !== null && !(list.start[place] < first || list.start[place] >= last)))
    && (!parameter || !state.value || valueOf(parameter, place) === state.value));
  matching.sort((a, b) => (list.start[a] ?? 0) - (list.start[b] ?? 0) || a - b);
  const cut = everything.total > list.number.length ? `; only the last ${runs(list.number.length)} added are here` : "";
  byId("matching").textContent = `${number(matching.length)} of ${runs(own.length)}${cut}`;
  sharedStart = own.length < 2 ? "" : own.map((place) => list.name[place]).reduce((start, name) => {
    while (!name.startsWith(start)) start = start.slice(0, -1);
    return start;
  }).replace(/[^/_-]*$/, "");
  byId("run-rows").replaceChildren();
  moreRows();
}

// Leave out the start that all listed names share. If the rest is too long, its end stays.
let sharedStart = "";
const ownPart = (name) => (sharedStart.length > 8 ? "\u2026" + name.slice(sharedStart.length) : name);

function moreRows() {
  const rows = byId("run-rows");
  rows.querySelector(".more")?.remove();
  const done = rows.children.length, left = matching.length - done;
  const page = matching.slice(Math.max(left - PAGE, 0), left).reverse().map((place) =>
    html("button", { class: "run", "data-run": list.number[place], onclick: (event) => chooseRun(place, event.shiftKey) },
      html("span", {}, String(list.number[place])),
      html("span", { class: outcomeOf(place) }, `${MARKS[outcomeOf(place)]} ${outcomeOf(place)}`),
      html("bdi", { class: "name", title: list.name[place] }, html("bdi", {}, ownPart(list.name[place]))), html("span", { class: "soft" }, timeText(list.start[place])),
      html("span", {}, lasting(list.duration[place]))));
  rows.append(...page);
  if (done) page[0].focus();
  if (left > PAGE) rows.append(html("button", { class: "more", onclick: moreRows }, `${number(left - PAGE)} earlier runs`));
}

function chooseRun(place, isSecond) {
  const run = String(list.number[place]);
  isSecond && state.run ? choose({ run: state.run, other: run }) : choose({ run });
}

// Runs with no start lie in the order of their numbers, and those with no duration on the floor.
function drawTimeline() {
  const ratio = devicePixelRatio, width = timeline.clientWidth, height = timeline.clientHeight;
  Object.assign(timeline, { width: width * ratio, height: height * ratio });
  const pen = timeline.getContext("2d"), colour = (name) => getComputedStyle(root).getPropertyValue(name);
  const isTimed = matching.every((place) => list.start[place] !== null);
  const along = (place) => (isTimed ? list.start : list.number)[place];
  const low = matching.reduce((least, place) => Math.min(least, along(place)), Infinity);
  const high = matching.reduce((most, place) => Math.max(most, along(place)), -Infinity);
  const top = matching.reduce((most, place) => Math.max(most, list.duration[place]), 0);
  const [left, right, floor] = [58, width - 14, height - 24];
  points = matching.map((place) => ({
    place,
    x: high > low ? left + 6 + ((along(place) - low) / (high - low)) * (right - left - 6) : (left + right) / 2,
    y: floor - 5 - (top ? Math.max(list.duration[place], 0) / top : 0) * (floor - 16),
  }));
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui";
  pen.fillStyle = colour("--line");
  pen.fillRect(left, floor, right - left, 1);
  if (!points.length) return;
  const label = (text, x, y, align) => Object.assign(pen, { textAlign: align }).fillText(text, x, y);
  const end = (value) => (isTimed ? timeText(value) + " UTC" : "run " + value);
  pen.fillStyle = colour("--soft");
  label(top ? lasting(top) : "", left - 6, 15, "right");
  label(top ? "0" : "", left - 6, floor, "right");
  label(end(low), left, height - 8, "left");
  label(end(high), right, height - 8, "right");
  const size = points.length > 2000 ? 1 : 3;
  for (const [outcome, tint] of [["unknown", "--bar"], ["cached", "--soft"], ["running", "--down"], ["ok", "--ok"], ["failed", "--failed"]]) {
    const own = points.filter((point) => outcomeOf(point.place) === outcome);
    pen.fillStyle = colour(tint);
    for (const { x, y } of own) {
      if (size === 1 && outcome !== "failed") pen.fillRect(x - 1, y - 1, 2, 2);
      else label(MARKS[outcome], x, y + 4, "center");
    }
  }
  pen.strokeStyle = colour("--ink");
  for (const { place, x, y } of points) {
    if ([state.run, state.other].includes(String(list.number[place]))) pen.strokeRect(x - 7, y - 7, 14, 14);
  }
}

function litBy(place) {
  const look = BigInt("0x" + list.texts[list.look[place]]), lit = { nodes: {}, edges: [], outcomes: {} };
  if (list.workflow[place] !== viewIndex) return lit;
  for (const element of data.bits.filter((_, bit) => (look >> BigInt(bit)) & 1n).flat()) {
    const edge = element - data.nodes.length, [step, outcome] = data.outcomes[edge - data.edgeCount] || [];
    if (outcome) lit.outcomes[step] = outcome;
    else edge < 0 ? (lit.nodes[element] = 1) : lit.edges.push(edge);
  }
  return lit;
}

function factsOf(place) {
  const start = timeText(list.start[place]), duration = lasting(list.duration[place]);
  return [everything.workflows[list.workflow[place]].name, start && `started ${start} UTC`, duration && "took " + duration].filter(Boolean).join(", ");
}

const shell = (name, ...words) => command(`sgprov ${name} ${everything.file} ${words.join(" ")}`);
const leftOut = (what) => html("p", { class: "soft", role: "note" },
  `To stay small, this report has ${what} of ${number(Object.keys(list.details).length)} runs only: the failed ones and the latest.`);

function showRun(place) {
  const run = list.number[place], details = list.details[run], lit = litBy(place);
  light([["lit", lit]]);
  const failed = Object.keys(lit.outcomes).find((step) => lit.outcomes[step] === "failed");
  if (failed && !frame.hidden) reveal(shapes[failed]);
  const own = list.parameters.filter((each) => each.values[place] !== null);
  const steps = data.nodes.filter((node, index) => node.kind === "activity" && index in lit.nodes);
  const lines = details ? details.lines.map((line) => list.texts[line])
    : [own.length && "Parameters that vary", ...own.map((each) => `  ${each.name} = ${valueOf(each, place)}`), "Steps", ...steps.map((node) => "  " + node.name)].filter(Boolean);
  const other = html("input", { id: "other", type: "number", min: 0, required: "" });
  const form = html("form", {}, html("label", {}, "Compare with run ", other), " ", html("button", {}, "Compare"));
  other.addEventListener("input", () => other.setCustomValidity(placeOf.has(Number(other.value)) ? "" : "There is no such run here."));
  form.addEventListener("submit", (event) => { event.preventDefault(); choose({ run: String(run), other: other.value }); });
  show(
    heading(`Run ${run}: ${list.name[place]}`),
    html("p", {}, html("span", { class: outcomeOf(place) }, outcomeOf(place)), ", ", html("bdi", {}, factsOf(place))), form,
    lines.map((line) => (line.startsWith(" ") ? html("p", { class: "told" }, line.trim())
      : html("h3", { dir: "auto", class: line.startsWith("Failed") ? "failed" : "" }, line))),
    !details && leftOut("the files and commands"), shell("show", run),
  );
}

function causesOf(place, isDetailed) {
  const found = new Map([["outcome", outcomeOf(place)]]);
  const pairs = isDetailed ? list.details[list.number[place]].causes.map((text) => list.texts[text])
    : list.parameters.flatMap((each) => (each.values[place] === null ? [] : ["parameter " + each.name, valueOf(each, place)]));
  for (let at = 0; at < pairs.length; at += 2) found.set(pairs[at], found.has(pairs[at]) ? `${found.get(pairs[at])}, ${pairs[at + 1]}` : pairs[at + 1]);
  for (const index of Object.keys(litBy(place).nodes)) if (data.nodes[index].kind === "activity") found.set("step " + data.nodes[index].name, "ran");
  return found;
}

function compareRuns(...places) {
  const numbers = places.map((place) => list.number[place]), isDetailed = numbers.every((run) => run in list.details);
  const [a, b] = places.map((place) => causesOf(place, isDetailed));
  light([["up", litBy(places[0]), "A"], ["down", litBy(places[1]), "B"]]);
  const names = [...new Set([...a.keys(), ...b.keys()])].filter((name) => a.get(name) !== b.get(name));
  const cells = (tag, texts) => html("tr", {}, texts.map((text) => html(tag, { dir: "auto" }, text ?? "\u2013")));
  show(
    heading(`Runs ${numbers[0]} and ${numbers[1]}`),
    html("table", { id: "comparison" }, cells("th", ["", `A: run ${numbers[0]}`, `B: run ${numbers[1]}`]),
      names.map((name) => cells("td", [name, a.get(name), b.get(name)])),
      cells("td", ["duration", ...places.map((place) => lasting(list.duration[place]))])),
    html("p", { class: "soft" }, "The command also tells what changed downstream."),
    !isDetailed && leftOut("the inputs and code"), shell("diff", ...numbers),
  );
}

timeline.addEventListener("click", (event) => {
  const distance = ({ x, y }) => Math.hypot(x - event.offsetX, y - event.offsetY);
  const nearest = points.reduce((best, point) => (distance(point) < distance(best) ? point : best), points[0]);
  if (nearest && distance(nearest) < 30) chooseRun(nearest.place, event.shiftKey);
});
timeline.addEventListener("keydown", (event) => {
  const at = matching.indexOf(placeOf.get(Number(state.run))), last = matching.length - 1;
  const next = { ArrowLeft: at < 0 ? last : at - 1, ArrowRight: at + 1, Home: 0, End: last }[event.key];
  if (next >= 0 && next <= last) { event.preventDefault(); chooseRun(matching[next]); }
});
