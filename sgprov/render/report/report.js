"use strict";
// Users' text only ever becomes a text node or an attribute's value.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const panel = byId("panel");
const frame = byId("graph");
const svg = frame.querySelector("svg");
const shapes = data.nodes.map((_, index) => byId("n" + index));
const arrows = [...svg.querySelectorAll(".edge")];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.addEventListener("click", value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(4).filter(Boolean));
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const drawn = (tag, attributes, ...children) =>
  fill(document.createElementNS(svg.namespaceURI, tag), attributes, children);
const order = (shape) => shape.getBBox()[svg.dataset.flow === "RL" ? "x" : "y"];
const number = (count) => count.toLocaleString("en");
const runs = (count) => number(count) + (count === 1 ? " run" : " runs");

function share(count) {
  const percent = Math.round((100 * count) / data.total);
  if (percent === 0 && count) return "<1%";
  return percent === 100 && count < data.total ? ">99%" : percent + "%";
}

// The side panel

function bars(kind, heights, top, gap, label) {
  const outline = heights.map((h, x) => (h ? `M${x} ${top}v${-h}h${1 - gap}v${h}z` : "")).join("");
  const box = { viewBox: `0 0 ${heights.length} ${top}`, preserveAspectRatio: "none" };
  return drawn("svg", { class: kind, role: "img", "aria-label": label, ...box },
    drawn("title", {}, label), drawn("path", { d: outline }));
}

const strip = (item) => bars("strip", [...item.strip].map(Number), 9, 0, `${runs(item.count)}: ${item.runs}`);

function row(label, item, onclick) {
  const cells = [html("span", {}, label), html("span", {}, share(item.count)), strip(item)];
  return onclick ? html("button", { class: "row", onclick }, cells) : html("div", { class: "row" }, cells);
}

function axis() {
  const ends = [html("span", {}, "run " + data.firsts[0]), html("span", {}, String(data.lasts.at(-1)))];
  return html("div", { class: "row soft" }, html("span", {}), html("span", {}, "share"), html("span", { class: "ends" }, ends));
}

function field(item) {
  const parts = [html("h3", { dir: "auto" }, item.name)];
  if (item.bars) {
    const label = `from ${item.low} to ${item.high}, median ${item.median}`;
    const last = item.top === item.high ? item.high : `${item.top} and up to ${item.high}`;
    const ends = [item.low, "median " + item.median, last].map((text) => html("span", {}, text));
    return [parts, bars("histogram", item.bars, Math.max(...item.bars), 0.1, label), html("div", { class: "ends soft" }, ends)];
  }
  if (item.range) return [parts, html("p", {}, item.range.join(" to "))];
  const hidden = item.distinct - item.values.length;
  const more = hidden > 0 && html("p", { class: "soft" }, `and ${number(hidden)} more values`);
  return [parts, item.values.map((value) => row(value.value || '""', value)), more];
}

const command = (text) => [html("h3", {}, "At the shell"), html("code", { id: "command" }, text)];

function show(...children) {
  panel.replaceChildren();
  fill(panel, {}, children);
}

function variantRows(chosen) {
  const rows = data.variants.map((variant, index) => {
    const changes = [...variant.added.map((n) => "+\u00a0" + n), ...variant.missing.map((n) => "\u2212\u00a0" + n)];
    const words = index ? changes.slice(0, 4).join(", ") + (changes.length > 4 ? ", \u2026" : "") || "other edges" : "the commonest";
    const label = [html("b", {}, `Shape ${variant.shape} `), html("span", { class: "soft" }, words)];
    const button = row(label, variant, () => (index === chosen ? overview() : selectVariant(index)));
    return fill(button, { "data-variant": index, "aria-pressed": index === chosen }, []);
  });
  const hidden = data.variantCount - rows.length;
  return [axis(), rows, hidden > 0 && html("p", { class: "soft" }, `and ${number(hidden)} rarer shapes`)];
}

function overview() {
  light([]);
  const steps = [], values = [];
  data.nodes.forEach((node, index) => {
    if (node.kind === "activity") steps.push([order(shapes[index]), row(node.name, node, () => selectNode(index))]);
    const isInput = node.kind === "entity" && Object.keys(node.up.nodes).length === 1;
    const varied = node.fields.find((item) => item.values && item.distinct <= 6 && item.values[0].count < node.count);
    if (isInput && varied) values.push(varied.values.map((v) => row(`${node.name} = ${v.value}`, v, () => selectNode(index))));
  });
  show(
    html("p", { class: "soft" }, "Choose a node to see what it came from and what it affected. Each strip runs from the first run to the last."),
    html("h3", {}, `Variants: ${number(data.variantCount)}`), variantRows(-1),
    steps.length > 0 && [html("h3", {}, "Steps"), steps.sort((a, b) => a[0] - b[0]).map((step) => step[1])],
    values.length > 0 && [html("h3", {}, "Inputs that vary"), ...values.slice(0, 12)],
    command(data.command),
  );
}

function heading(title) {
  return [html("button", { onclick: () => { overview(); frame.focus(); } }, "\u2190 Overview (Esc)"), html("h2", { dir: "auto" }, title)];
}

function chips(title, counts, own) {
  const others = Object.keys(counts).map(Number).filter((index) => index !== own);
  others.sort((a, b) => counts[b] - counts[a]);
  const buttons = others.map((index) =>
    html("button", { onclick: () => selectNode(index, true) }, data.nodes[index].name + " ", html("span", { class: "soft" }, share(counts[index]))));
  return [html("h3", {}, `${title}: ${others.length}`), html("div", { class: "chips" }, buttons)];
}

function selectNode(index, focus) {
  const node = data.nodes[index];
  light([["up", node.up, "\u25b2"], ["down", node.down, "\u25bc"]], index);
  const [least, most] = node.width;
  const width = most > 1 ? `; ${least === most ? most : least + " to " + most} in a run, ${number(node.instances)} in all` : "";
  show(
    heading(node.name),
    html("p", {}, `${node.kind} in ${runs(node.count)}${width}`),
    axis(), row(html("span", { class: "soft" }, node.runs), node),
    node.members.length > 0 && html("p", { class: "soft" }, "Stands for " + node.members.join(", ")),
    ...node.fields.map(field),
    chips("\u25b2 Upstream", node.up.nodes, index), chips("\u25bc Downstream", node.down.nodes, index),
    command(node.command),
  );
  panel.scrollTop = 0;
  if (focus) shapes[index].focus();
}

function selectVariant(index) {
  const variant = data.variants[index];
  light([["lit", variant]]);
  const names = (title, list) => list.length > 0 && html("p", {}, html("b", {}, title), html("bdi", {}, list.join(", ")));
  show(
    heading("Shape " + variant.shape),
    html("p", {}, `${runs(variant.count)}: ${variant.runs}`),
    names("Adds: ", variant.added), names("Lacks: ", variant.missing),
    command(variant.command),
    html("h3", {}, "Variants"), variantRows(index),
  );
  panel.querySelector('[aria-pressed="true"]').focus();
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  if (!wanted) return overview();
  const texts = (node) => [node.name, ...node.members, ...node.fields.flatMap((item) => (item.values || []).map((v) => v.value))];
  const rank = (index) => { const name = data.nodes[index].name.toLowerCase(); return (name !== wanted) + !name.includes(wanted); };
  const found = [...data.nodes.keys()].filter((index) => texts(data.nodes[index]).some((t) => t.toLowerCase().includes(wanted)));
  found.sort((a, b) => rank(a) - rank(b));
  light([["match", { nodes: Object.fromEntries(found.map((index) => [index, 1])), edges: [] }]]);
  show(html("h3", {}, `Matches: ${found.length}`), found.map((index) => row(data.nodes[index].name, data.nodes[index], () => selectNode(index, true))));
  return found;
}

// The graph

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

const whole = svg.getAttribute("viewBox").split(" ").map(Number);
let box;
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
  if (dragged < 5) index < 0 ? overview() : selectNode(index);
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
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") { byId("search").value = ""; overview(); }
  if (event.key === "/" && event.target !== byId("search")) { event.preventDefault(); byId("search").focus(); }
});

// Tab order follows the picture from inputs to outputs.
for (const shape of [...shapes].sort((a, b) => order(a) - order(b))) {
  const node = data.nodes[shapes.indexOf(shape)];
  const label = `${node.name}, ${node.kind}, ${runs(node.count)}`;
  shape.parentNode.append(fill(shape, { tabindex: 0, role: "button", "aria-label": label }, [drawn("title", {}, label)]));
}
frame.addEventListener("focusin", (event) => shapes.includes(event.target) && reveal(event.target));

const root = document.documentElement;
root.dataset.theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
byId("theme").addEventListener("click", () => { root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark"; });
byId("zoom-in").addEventListener("click", () => zoom(1.3));
byId("zoom-out").addEventListener("click", () => zoom(1 / 1.3));
byId("fit").addEventListener("click", fit);
byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => {
  const found = event.key === "Enter" && search();
  if (found && found.length) { event.preventDefault(); selectNode(found[0], true); }
});
fit();
overview();
