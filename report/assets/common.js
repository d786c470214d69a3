// The data, the words for figures, and making elements. Strings only ever become text nodes, never markup.

const report = JSON.parse(document.getElementById("data").textContent);
const {nodes, scenarios} = report;
const designs = scenarios.filter(s => s.total_cost !== null);
const varying = Object.keys(scenarios[0].parameters);
const MEASURES = {
  hours: report.parameters.min_on_time < 1
    ? {column: "promised_hours", title: "Promised delivery, hours", unit: "hours", what: "the promised delivery "}
    : {column: "longest_hours", title: "Longest delivery, hours", unit: "hours", what: "the longest delivery "},
  co2: {column: "co2_kg", title: "CO₂, kg", unit: "kg of CO₂"},
  trucks: {column: "trucks", title: "Truck trips", unit: "truck trips"},
};

const byId = id => document.getElementById(id);
const sum = values => values.reduce((a, b) => a + b, 0);
const least = (items, key) => items.reduce((best, item) => (key(item) < key(best) ? item : best), items[0]);
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const parameter = (scenario, name) => (name in scenario.parameters ? scenario.parameters : report.parameters)[name];
const volume = (s, side, k) => (s.volumes?.[side][k] ?? (side ? nodes[k].received : nodes[k].sent)) * parameter(s, "demand_scale");
const sent = (s, k) => volume(s, 0, k), received = (s, k) => volume(s, 1, k);

const formats = new Map();
function number(value, digits = Math.abs(value) < 100 ? 2 : 0) {
  if (!formats.has(digits)) formats.set(digits, new Intl.NumberFormat("en", {maximumFractionDigits: digits}));
  return formats.get(digits).format(value);
}

function magnitude(value) {
  return [[1e12, " trillion"], [1e9, " billion"], [1e6, " million"]].find(([size]) => Math.abs(value) >= size) ?? [1, ""];
}

function money(value) {
  const [size, word] = magnitude(value);
  return `${size > 1 ? number(value / size, 2) : number(value)}${word}${report.currency ? ` ${isolated(report.currency)}` : ""}`;
}

const perPeriod = report.period ? ` per ${report.period}` : "";
const signed = value => `${value > 0 ? "+" : value < 0 ? "−" : ""}${number(Math.abs(value))}`;

// A right-to-left name would otherwise pull the figures beside it out of order.
const isolated = text => (/[\u0590-\u08ff\ufb1d-\ufeff]/.test(text) ? `\u2068${text}\u2069\u200e` : text);
const nameOf = node => isolated(nodes[node].name);
const counted = (count, noun) => `${number(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
const words = name => name.replaceAll("_", " ").replace("co2", "CO₂");
const percent = share => (share > 0 && share < 1e-4 ? "<0.01%" : `${number(100 * share, share < 0.1 || share > 0.995 ? 2 : 1)}%`);

function listed(items, most = 4) {
  const shown = items.length > most + 1 ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}

function setting(value) {
  if (value === null) return "not set";
  if (typeof value === "number") return number(value, 4);
  if (value.constructor === Object) {
    const each = ([node, own]) => `${isolated(node)} ${Array.isArray(own) ? `(${isolated(own[1])})` : `× ${number(own, 4)}`}`;
    return listed(Object.entries(value).map(each), 3) || "none";
  }
  if (!Array.isArray(value)) return value === true ? "yes" : value === false ? "no" : isolated(value);
  if (typeof value[0] === "number") return value[0] === value[1] ? `${value[0]}` : value.join(" to ");
  return listed(value.map(isolated)) || "none";
}

function fill(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key === "tip") element.tip = value;
    else if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false) element.setAttribute(key, value);
  }
  for (const child of children.flat(3)) if (child || child === 0) element.append(child);
  return element;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const card = (title, ...children) => html("div", {class: "card"}, html("h3", {}, title), ...children);
const note = text => html("p", {class: "quiet"}, text);

function show(id, ...children) {
  byId(id).replaceChildren();
  fill(byId(id), {}, children);
}

function table(header, rows) {
  const line = (tag, cells) => html("tr", {}, cells.map(cell => html(tag, {}, cell)));
  return html("table", {}, header && html("thead", {}, line("th", header)), html("tbody", {}, rows.map(row => line("td", row))));
}

const scrolling = (header, rows) => html("div", {class: "scroll", tabindex: 0}, table(header, rows));
const bar = (share, central = false) =>
  html("div", {class: central ? "bar of-central" : "bar"}, html("div", {style: `width:${100 * Math.min(share, 1)}%`}));

const COSTS = {fixed_cost: "Hubs", handling_cost: "Handling", routing_cost: "Routing", vehicle_cost: "Trucks", carbon_cost: "Carbon"};
const hubName = hub => (hub.central ? html("b", {}, nameOf(hub.node)) : nameOf(hub.node));
const link = s => html("button", {onclick: () => choose(s)}, isolated(s.name));

function hubsOf(scenario) {
  return (scenario.hubs ?? []).map(([node, parent, level, load, capacity, cost]) =>
    ({node, parent, level, load, capacity, cost, central: node === parent}));
}

// An element's `tip` is a function that gives the lines to show.
function showTip(event) {
  const tip = byId("tip");
  tip.hidden = !event.target.tip;
  if (tip.hidden) return;
  show("tip", event.target.tip().filter(Boolean).map(line => html("div", {}, line)));
  const below = event.clientY + 16 + tip.offsetHeight < innerHeight;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${below ? event.clientY + 16 : event.clientY - tip.offsetHeight - 10}px`;
}
