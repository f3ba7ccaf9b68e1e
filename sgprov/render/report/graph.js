
// The graph: what is lit, and where the eye is.

// `shapes` has a hole for each node that the picture leaves out.
function light(layers, selected) {
  svg.querySelectorAll(".mark").forEach((mark) => mark.remove());
  svg.classList.toggle("of-runs", Boolean(state.run));
  shapes.forEach((shape, index) => {
    const own = index === selected ? [["selected"]] : layers.filter(([, layer]) => index in layer.nodes);
    const outcome = layers.length === 1 && layers[0][1].outcomes?.[index];
    const classes = ["node", ...own.map(([name]) => name), outcome ? "was-" + outcome : "", layers.length && !own.length ? "dim" : ""];
    shape.setAttribute("class", classes.join(" "));
    const mark = outcome && outcome !== "ok" ? `${MARKS[outcome]} ${outcome}` : own.map((layer) => layer[2] || "").join("");
    const box = mark && shape.getBBox();
    const at = outcome ? { x: box.x, y: box.y - 3 } : { x: box.x + box.width - 5, y: box.y + 7 };
    if (mark) shape.append(drawn("text", { class: "mark", ...at }, mark));
  });
  for (const arrow of arrows) {
    const index = Number(arrow.id.slice(1));
    const [reader, maker, via] = hasData ? [] : data.handovers[index];
    const has = (layer) => hasData ? layer.edges.includes(index)
      : reader in layer.nodes && maker in layer.nodes && via.some((edge) => layer.edges.includes(edge));
    const own = layers.filter(([, layer]) => has(layer));
    arrow.setAttribute("class", ["edge", ...own.map(([name]) => name), layers.length && !own.length ? "dim" : ""].join(" "));
  }
}

const LEAST_SCALE = 1; // the smallest text of a picture is 11 units high
let whole, box;
const place = (next) => svg.setAttribute("viewBox", (box = next).join(" "));
const pan = (dx, dy) => { const scale = svg.getScreenCTM().a; place([box[0] + dx / scale, box[1] + dy / scale, box[2], box[3]]); };

function fit() {
  const width = Math.max(whole[2], frame.clientWidth / 1.3), height = Math.max(whole[3], frame.clientHeight / 1.3);
  place([(whole[2] - width) / 2, (whole[3] - height) / 2, width, height]);
}

// Show all of it if that can be read, and else its beginning.
function start() {
  if (scaleOf(svg) >= LEAST_SCALE) return fit();
  const width = frame.clientWidth / LEAST_SCALE, height = frame.clientHeight / LEAST_SCALE;
  const centre = (length, room) => (length - room) / 2, isSideways = svg.dataset.flow === "RL";
  const x = isSideways && whole[2] > width ? 0 : centre(whole[2], width);
  place([x, !isSideways && whole[3] > height ? 0 : centre(whole[3], height), width, height]);
}

function scaleOf(picture) {
  const [, , width, height] = picture.getAttribute("viewBox").split(" ").map(Number);
  return Math.min(frame.clientWidth / width, frame.clientHeight / height);
}

function zoom(factor, centre = { x: box[0] + box[2] / 2, y: box[1] + box[3] / 2 }) {
  place([centre.x - (centre.x - box[0]) / factor, centre.y - (centre.y - box[1]) / factor, box[2] / factor, box[3] / factor]);
}

function reveal(shape) {
  const inner = shape.getBoundingClientRect(), outer = frame.getBoundingClientRect();
  if (inner.left < outer.left || inner.right > outer.right || inner.top < outer.top || inner.bottom > outer.bottom) {
    pan((inner.left + inner.right - outer.left - outer.right) / 2, (inner.top + inner.bottom - outer.top - outer.bottom) / 2);
  }
}

let dragged = 0;
frame.addEventListener("pointerdown", () => { dragged = 0; });
frame.addEventListener("pointermove", (event) => {
  if (!event.buttons) return;
  dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
  pan(-event.movementX, -event.movementY);
});
frame.addEventListener("click", (event) => {
  const index = shapes.indexOf(event.target.closest(".node"));
  if (dragged < 5) index < 0 ? back() : selectNode(index);
});
frame.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / 600), new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse()));
}, { passive: false });
frame.addEventListener("keydown", (event) => {
  const index = shapes.indexOf(event.target);
  const choose = () => index >= 0 && selectNode(index);
  const action = {
    ArrowLeft: () => pan(-60, 0), ArrowRight: () => pan(60, 0), ArrowUp: () => pan(0, -60), ArrowDown: () => pan(0, 60),
    "+": () => zoom(1.3), "=": () => zoom(1.3), "-": () => zoom(1 / 1.3), 0: fit, Enter: choose, " ": choose,
  }[event.key];
  if (action && !event.ctrlKey && !event.metaKey) { event.preventDefault(); action(); }
});
frame.addEventListener("focusin", (event) => shapes.includes(event.target) && reveal(event.target));
byId("zoom-in").addEventListener("click", () => zoom(1.3));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.3));
byId("fit").addEventListener("click", fit);

const pictures = [...byId("pictures").children].map((each) => [...each.content.children]);

// `wanted` is "steps" or "data". With neither, a graph that is too large starts with its steps.
function showWorkflow(index, wanted) {
  const [full, steps] = pictures[index];
  const withData = !steps || (wanted ? wanted === "data" : scaleOf(full) >= LEAST_SCALE);
  if (index === viewIndex && withData === hasData) return;
  [viewIndex, data, hasData, svg] = [index, everything.workflows[index], withData, (withData ? full : steps).cloneNode(true)];
  frame.replaceChildren(svg);
  byId("notices").textContent = data.notices;
  const drawnNodes = [...data.nodes.keys()].filter((node) => withData || data.nodes[node].kind === "activity");
  shapes = [];
  drawnNodes.forEach((node, place) => { shapes[node] = svg.getElementById("n" + place); });
  arrows = [...svg.querySelectorAll(".edge")];
  whole = svg.getAttribute("viewBox").split(" ").map(Number);
  for (const text of svg.querySelectorAll("text")) text.classList.toggle("share", /^\s*[<>]?\d+%( of runs.*)?$|^\u00d7[\d,.]+$/.test(text.textContent));
  // Tab order follows the picture from inputs to outputs.
  for (const node of drawnNodes.sort((a, b) => order(shapes[a]) - order(shapes[b]))) {
    const { name, kind, count } = data.nodes[node], label = `${name}, ${kind}, ${runs(count)}`;
    shapes[node].parentNode.append(fill(shapes[node], { tabindex: 0, role: "button", "aria-label": label }, [drawn("title", {}, label)]));
  }
}
