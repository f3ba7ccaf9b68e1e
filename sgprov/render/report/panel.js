
// The side panel: a workflow, a node or a variant.

function bars(kind, heights, top, gap, label) {
  const outline = heights.map((h, x) => (h ? `M${x} ${top}v${-h}h${1 - gap}v${h}z` : "")).join("");
  const box = { viewBox: `0 0 ${heights.length} ${top}`, preserveAspectRatio: "none" };
  return drawn("svg", { class: kind, role: "img", "aria-label": label, ...box },
    drawn("title", {}, label), drawn("path", { d: outline }));
}

const strip = (item) => bars("strip", [...item.strip].map(Number), 9, 0, `${runs(item.count)}: ${item.runs}`);

function row(label, item, onclick) {
  const cells = [html("span", {}, typeof label === "string" ? breakable(label) : label), html("span", {}, share(item.count)), strip(item)];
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
    const more = changes.length > 2 ? ", \u2026" : "";
    const words = index ? changes.slice(0, 2).join(", ") + more || "other edges" : "the others are compared with it";
    const label = [html("b", {}, `Shape ${variant.shape} `), html("span", { class: "soft one-line", title: changes.join(", ") }, words)];
    const button = row(label, variant, () => (index === chosen ? back() : selectVariant(index)));
    return fill(button, { "data-variant": index, "aria-pressed": index === chosen }, []);
  });
  const hidden = data.variantCount - rows.length;
  return [axis(), rows, hidden > 0 && html("p", { class: "soft" }, `and ${number(hidden)} rarer shapes`)];
}

function overview() {
  light([]);
  const steps = [], values = [];
  data.nodes.forEach((node, index) => {
    if (node.kind === "activity") steps.push([order(shapes[index]), row(node.label, node, () => selectNode(index))]);
    const isInput = node.kind === "entity" && Object.keys(node.up.nodes).length === 1;
    const varied = node.fields.find((item) => item.values && item.distinct <= 6 && item.values[0].count < node.count);
    if (isInput && varied) values.push(varied.values.map((v) => row(`${node.name} = ${v.value}`, v, () => selectNode(index))));
  });
  show(
    html("p", { class: "soft" }, "Choose a node to see what it came from and what it affected, or a run to see what it did; with Shift, a second run. Each strip runs from the first run to the last."),
    html("h3", {}, `Variants: ${number(data.variantCount)}`), variantRows(-1),
    data.gapCount > 0 && [html("h3", {}, `Gaps in the record: ${number(data.gapCount)}`), gapRows(data.gaps.slice(0, 12))],
    steps.length > 0 && [html("h3", {}, "Steps"), steps.sort((a, b) => a[0] - b[0]).map((step) => step[1])],
    values.length > 0 && [html("h3", {}, "Inputs that vary"), ...values.slice(0, 12)],
    command(data.command),
  );
}

function heading(title) {
  return [html("button", { onclick: () => { back(); frame.focus(); } }, "\u2190 Overview (Esc)"), html("h2", { dir: "auto" }, breakable(title))];
}

function chips(title, counts, own) {
  const others = Object.keys(counts).map(Number).filter((index) => index !== own);
  others.sort((a, b) => counts[b] - counts[a]);
  const buttons = others.map((index) =>
    html("button", { onclick: () => selectNode(index, true) }, breakable(data.nodes[index].label), " ", html("span", { class: "soft" }, share(counts[index]))));
  return [html("h3", {}, `${title}: ${others.length}`), html("div", { class: "chips" }, buttons)];
}

const back = () => choose({ workflow: everything.workflows.length > 1 && data.name });

function selectNode(index, focus) {
  choose({ workflow: everything.workflows.length > 1 && data.name, node: data.nodes[index].name });
  if (focus) shapes[index]?.focus();
}

function selectVariant(index) {
  choose({ workflow: everything.workflows.length > 1 && data.name, shape: String(data.variants[index].shape) });
  panel.querySelector('[aria-pressed="true"]').focus();
}

function gapRows(gaps) {
  const label = (gap) => [html("bdi", {}, breakable(gap.name)), html("span", { class: "soft" }, ": " + gap.reason)];
  return gaps.map((gap) => fill(row(label(gap), gap, gap.node !== null && (() => selectNode(gap.node))), { "data-gap": "" }, []));
}

function showNode(index) {
  const node = data.nodes[index];
  light([["up", node.up, "\u25b2"], ["down", node.down, "\u25bc"]], index);
  const [least, most] = node.width;
  const width = most > 1 ? `; ${least === most ? most : least + " to " + most} in a run, ${number(node.instances)} in all` : "";
  show(
    heading(node.name),
    html("p", {}, `${node.kind} in ${runs(node.count)}${width}`),
    axis(), row(html("span", { class: "soft" }, node.runs), node),
    node.members.length > 0 && html("p", { class: "soft" }, "Stands for " + node.members.join(", ")),
    gapRows(data.gaps.filter((gap) => gap.node === index)),
    Object.keys(node.seconds).length > 1 && [html("h3", {}, "duration through time"), ...durationLine(node, matching)],
    ...node.fields.map(field),
    chips("\u25b2 Upstream", node.up.nodes, index), chips("\u25bc Downstream", node.down.nodes, index),
    command(node.command),
  );
  panel.scrollTop = 0;
}

function showVariant(index) {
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
