
// What is shown follows from the URL's fragment alone, so that a view can be shared.

const FILTERS = ["workflow", "all", "outcome", "from", "to", "parameter", "value"];
let filtered;

function go(changes) {
  const next = new URLSearchParams(Object.entries({ ...state, ...changes }).filter(([, value]) => value)).toString();
  if (next !== location.hash.slice(1)) history.pushState(null, "", "#" + next);
  render();
}

function choose(subject) {
  go({ node: "", shape: "", run: "", other: "", ...subject });
}

function render() {
  state = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const [place, other] = [state.run, state.other].map((run) => (run ? placeOf.get(Number(run)) : undefined));
  const named = Math.max(everything.workflows.findIndex((each) => each.name === state.workflow), 0);
  const index = place === undefined ? named : list.workflow[place], isHistory = state.show === "history";
  const isOfData = everything.workflows[index].nodes.some((each) => each.name === state.node && each.kind !== "activity");
  frame.hidden = byId("legend").hidden = false; // it is measured
  byId("history").hidden = true;
  const before = svg;
  showWorkflow(index, isOfData ? "data" : !isHistory && state.show);
  for (const button of document.querySelectorAll("[data-show]")) {
    button.setAttribute("aria-pressed", button.dataset.show === (isHistory ? "history" : hasData ? "data" : "steps"));
    button.hidden = button.dataset.show === "steps" && pictures[index].length < 2;
  }
  byId("workflow").value = state.all ? "" : data.name;
  root.dataset.theme = state.theme || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  const filters = JSON.stringify([state.all || viewIndex, ...FILTERS.map((name) => state[name])]);
  if (filters !== filtered) filterRuns();
  filtered = filters;
  if (svg !== before) start(); // only now is its room known
  drawTimeline();
  for (const row of document.querySelectorAll(".run")) row.setAttribute("aria-pressed", [state.run, state.other].includes(row.dataset.run));
  const node = data.nodes.findIndex((each) => each.name === state.node);
  const variant = data.variants.findIndex((each) => String(each.shape) === state.shape);
  if (place !== undefined) other === undefined ? showRun(place) : compareRuns(place, other);
  else if (node >= 0) showNode(node);
  else if (variant >= 0) showVariant(variant);
  else overview();
  if (isHistory) showHistory();
  frame.hidden = byId("legend").hidden = isHistory;
  byId("history").hidden = !isHistory;
}

const names = everything.workflows.map((each) => html("option", { value: each.name }, `${each.name} (${number(each.total)})`));
byId("workflow").append(...names, html("option", { value: "" }, "the runs of all"));
byId("workflow-choice").hidden = names.length < 2;
byId("workflow").addEventListener("change", ({ target }) =>
  choose({ workflow: target.value || data.name, all: target.value ? "" : "1", parameter: "", value: "" }));
for (const name of ["outcome", "from", "to", "value"]) byId(name).addEventListener("input", ({ target }) => go({ [name]: target.value }));
byId("parameter").addEventListener("input", ({ target }) => go({ parameter: target.value, value: "" }));
byId("filters").addEventListener("submit", (event) => event.preventDefault());
byId("clear").addEventListener("click", () => go({ outcome: "", from: "", to: "", parameter: "", value: "" }));
for (const button of document.querySelectorAll("[data-show]")) {
  const keepsNode = () => button.dataset.show !== "steps" || data.nodes.some((each) => each.name === state.node && each.kind === "activity");
  button.addEventListener("click", () => go({ show: button.dataset.show, node: keepsNode() && state.node }));
}
byId("theme").addEventListener("click", () => go({ theme: root.dataset.theme === "dark" ? "light" : "dark" }));
byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => {
  const found = event.key === "Enter" && search();
  if (found && found.length) { event.preventDefault(); selectNode(found[0], true); }
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") { byId("search").value = ""; back(); }
  if (event.key === "/" && !event.target.matches("input")) { event.preventDefault(); byId("search").focus(); }
});
addEventListener("popstate", render);
addEventListener("resize", drawTimeline);
render();
