
// The graph: what is lit, and where the eye is.

function light(layers, selected) {
  svg.querySelectorAll(".mark").forEach((mark) => mark.remove());
  shapes.forEach((shape, index) => {
    const own = index === selected ? [["selected"]] : layers.filter(([, layer]) => index in layer.nodes);
    shape.setAttribute("class", ["node", ...own.map(([name]) => name), layers.length && !own.length ? "dim" : ""].join(" "));
    const mark = own.map((layer) => layer[2] || "").join("");
    const box = mark && shape.getBBox();
    if (mark) shape.append(drawn("text", { class: "mark", x: box.x + box.width - 5, y: box.y + 7 }, mark));
  });
  for (const arrow of arrows) {
    const own = layers.filter(([, layer]) => layer.edges.includes(Number(arrow.id.slice(1))));
    arrow.setAttribute("class", ["edge", ...own.map(([name]) => name), layers.length && !own.length ? "dim" : ""].join(" "));
  }
}

let whole, box;
const place = (next) => svg.setAttribute("viewBox", (box = next).join(" "));
const pan = (dx, dy) => { const scale = svg.getScreenCTM().a; place([box[0] + dx / scale, box[1] + dy / scale, box[2], box[3]]); };

function fit() {
  const width = Math.max(whole[2], frame.clientWidth / 1.6), height = Math.max(whole[3], frame.clientHeight / 1.6);
  place([(whole[2] - width) / 2, (whole[3] - height) / 2, width, height]);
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

const pictures = [frame, ...[...byId("pictures").children].map((each) => each.content)].map((each) => each.querySelector("svg"));

function showWorkflow(index) {
  if (index === viewIndex) return;
  [viewIndex, data, svg] = [index, everything.workflows[index], pictures[index].cloneNode(true)];
  frame.replaceChildren(svg);
  byId("notices").textContent = data.notices;
  shapes = data.nodes.map((_, node) => svg.getElementById("n" + node));
  arrows = [...svg.querySelectorAll(".edge")];
  whole = svg.getAttribute("viewBox").split(" ").map(Number);
  // Tab order follows the picture from inputs to outputs.
  for (const shape of [...shapes].sort((a, b) => order(a) - order(b))) {
    const node = data.nodes[shapes.indexOf(shape)];
    const label = `${node.name}, ${node.kind}, ${runs(node.count)}`;
    shape.parentNode.append(fill(shape, { tabindex: 0, role: "button", "aria-label": label }, [drawn("title", {}, label)]));
  }
  fit();
}
