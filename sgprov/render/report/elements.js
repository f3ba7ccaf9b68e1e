"use strict";
// Users' text only ever becomes a text node or an attribute's value.
const everything = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const panel = byId("panel");
const frame = byId("graph");
const root = document.documentElement;
let state = {};
let viewIndex, data, svg, shapes, arrows, hasData; // of the workflow that is shown

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.addEventListener("click", value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(6).filter(Boolean));
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const drawn = (tag, attributes, ...children) =>
  fill(document.createElementNS(svg.namespaceURI, tag), attributes, children);
// A long name breaks after its dots and slashes, and not within a word.
const breakable = (text) => text.split(/(?<=[._/:-])/).flatMap((part) => [part, html("wbr", {})]);
const order = (shape) => shape.getBBox()[svg.dataset.flow === "RL" ? "x" : "y"];
const number = (count) => count.toLocaleString("en");
const runs = (count) => number(count) + (count === 1 ? " run" : " runs");

function share(count) {
  const percent = Math.round((100 * count) / data.total);
  if (percent === 0 && count) return "<1%";
  return percent === 100 && count < data.total ? ">99%" : percent + "%";
}
