// Cost and trucks against each parameter that varies, and the frontier.

const MOST_POINTS = 120;

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find(times => power * times >= least * (1 - 1e-9));
}

// Ticks in a unit that keeps them short, with as many digits as tell them apart.
function axis(values, count) {
  const low = Math.min(...values), high = Math.max(...values), whole = values.every(Number.isInteger);
  const span = high - low > 1e-9 * Math.abs(high) ? high - low : Math.abs(high) / 10 || 1;
  const step = Math.max(roundStep(span / count), whole ? 1 : 0), [size, word] = magnitude(high);
  const first = Math.floor(low / step + 1e-9), last = Math.max(Math.ceil(high / step - 1e-9), first + 1);
  const digits = Math.min(Math.max(0, -Math.floor(Math.log10(step / size) + 1e-9)), 12);
  return {
    ticks: Array.from({length: last - first + 1}, (_, k) => (first + k) * step),
    share: value => (value / step - first) / (last - first),
    label: value => number(value / size, digits),
    unit: word,
  };
}

function categories(names) {
  const every = Math.ceil(names.length / 4);
  return {
    ticks: names.map((_, k) => k).filter(k => k % every === 0),
    share: k => (k + 0.5) / names.length,
    label: k => (names[k].length > 14 ? `${names[k].slice(0, 13)}…` : names[k]),
    unit: "",
  };
}

// A point is {s, x, y}, with the lower bound as `floor` if the design is not proved.
function plot(points, across, {title, xTitle, chosen, joined = true, width = 290, height = 190}) {
  const up = axis(points.flatMap(point => [point.y, point.floor ?? point.y]), 4);
  const left = 12 + 6.5 * Math.max(...up.ticks.map(tick => up.label(tick).length)), bottom = height - 36;
  const x = value => left + 6 + across.share(value) * (width - left - 24), y = value => bottom - up.share(value) * (bottom - 10);
  const text = (at, anchor, content) => svg("text", {x: at[0], y: at[1], "text-anchor": anchor}, content);
  const chart = svg("svg", {class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${title} against ${xTitle}`},
    up.ticks.map(tick => [
      svg("line", {class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick)}),
      text([left - 5, y(tick) + 4], "end", up.label(tick)),
    ]),
    across.ticks.map(tick => text([x(tick), bottom + 17], "middle", across.label(tick))),
    text([(left + width) / 2, height - 3], "middle", xTitle + (across.unit && `, in${across.unit}s`)),
    joined && svg("polyline", {class: "series", points: points.map(point => [x(point.x), y(point.y)]).join(" ")}),
    points.map(point => [
      point.floor > 0 && svg("line", {class: "doubt", x1: x(point.x), x2: x(point.x), y1: y(point.y), y2: y(point.floor)}),
      svg("circle", {
        class: `${point.s === chosen ? "chosen" : ""} ${point.s.status === "optimal" ? "" : "unproved"}`,
        cx: x(point.x), cy: y(point.y), r: point.s === chosen ? 5 : points.length > 25 ? 2.2 : 4,
        onclick: () => choose(point.s),
        tip: () => [isolated(point.s.name), money(point.s.total_cost), counted(point.s.trucks, "truck trip"), STATUS[point.s.status]],
      }),
    ]));
  return html("div", {}, html("h4", {}, title + (up.unit && `, in${up.unit}s`)), chart);
}

const costTitle = `Total cost${report.currency ? ` (${isolated(report.currency)})` : ""}`;
const costPoint = (s, x) => ({s, x, y: s.total_cost, floor: s.status === "feasible" ? s.lower_bound : null});
const signature = (s, names) => JSON.stringify(names.map(name => s.parameters[name]));

// Parameters that only ever change together make one chart.
const parameterGroups = (() => {
  const groups = new Map();
  for (const name of varying) {
    const seen = new Map(), pattern = scenarios.map(s => {
      const value = signature(s, [name]);
      return seen.set(value, seen.get(value) ?? seen.size).get(value);
    }).join();
    groups.set(pattern, [...groups.get(pattern) ?? [], name]);
  }
  return [...groups.values()];
})();

// The designs that differ in this group alone: those around the chosen one, else the longest such series, else all.
function series(group, chosen) {
  const others = varying.filter(name => !group.includes(name)), families = new Map();
  for (const s of designs) {
    const family = families.get(signature(s, others)) ?? new Map();
    if (!family.has(signature(s, group)) || s === chosen) family.set(signature(s, group), s);
    families.set(signature(s, others), family);
  }
  const own = families.get(signature(chosen, others));
  const family = own?.size > 1 ? own : least([...families.values()], found => -found.size);
  return family.size > 1 ? {members: [...family.values()], alone: true} : {members: designs, alone: false};
}

function parameterCharts(group, chosen) {
  const {members, alone} = series(group, chosen), every = Math.ceil(members.length / MOST_POINTS);
  const plain = value => (Array.isArray(value) && typeof value[0] === "number" && value[0] === value[1] ? value[0] : value);
  const valueOf = s => plain(s.parameters[group[0]]), numeric = members.every(s => typeof valueOf(s) === "number");
  const order = (a, b) => (numeric ? valueOf(a) - valueOf(b) : setting(valueOf(a)).localeCompare(setting(valueOf(b)), "en", {numeric: true}));
  const shown = [...members].sort(order).filter((s, k) => k % every === 0 || s === chosen);
  const names = [...new Set(shown.map(s => setting(valueOf(s))))];
  const xOf = s => (numeric ? valueOf(s) : names.indexOf(setting(valueOf(s))));
  const across = numeric ? axis(shown.map(xOf), 5) : categories(names);
  const options = {xTitle: words(group[0]), chosen, joined: alone && numeric}, title = listed(group.map(words), 3);
  return card(`${title[0].toUpperCase()}${title.slice(1)}${alone ? "" : ", as others change too"}`, html("div", {class: "pair"},
    plot(shown.map(s => costPoint(s, xOf(s))), across, {...options, title: costTitle}),
    report.vehicles.length > 0 && plot(shown.map(s => ({s, x: xOf(s), y: s.trucks})), across, {...options, title: "Truck trips"})));
}

// Named scenarios are alternatives, and not steps along an axis.
function costBars(chosen) {
  const parts = Object.keys(COSTS).filter(key => designs.some(s => s[key] > 0)), most = Math.max(...designs.map(s => s.total_cost)) || 1;
  const stack = s => html("div", {class: "bar stack"}, parts.map(key =>
    html("div", {class: key, style: `width:${100 * s[key] / most}%`, tip: () => [COSTS[key], money(s[key])]})));
  const bars = scrolling(null, designs.map(s => [link(s), number(s.total_cost), stack(s)]));
  bars.querySelectorAll("tr")[designs.indexOf(chosen)]?.classList.add("chosen");
  return card(costTitle, bars, html("p", {class: "quiet keys"}, parts.map(key => html("span", {}, html("span", {class: key}), COSTS[key]))));
}

function showCharts(chosen) {
  if (designs.length < 2 || !varying.length || report.stressed) return;
  const unproved = designs.some(s => s.status !== "optimal") ? " A hollow point is not proved; a pale bar reaches down to its bound." : "";
  if (!report.frontier) {
    const isNamed = designs.length <= MOST_POINTS && designs.every(s => !s.name.includes("="));
    const isSeries = ({members, alone}, [name]) => alone && members.length > 2 && members.every(s => s.parameters[name]?.constructor !== Object);
    const groups = parameterGroups.filter(group => !isNamed || isSeries(series(group, chosen), group));
    show("charts", html("h2", {}, "What moves the cost"),
      groups.length > 0 && note(`Along each line, the other parameters stay the same. Axes do not start at zero. Click a point to see its design.${unproved}`),
      html("div", {class: "cards"}, isNamed && costBars(chosen), groups.map(group => parameterCharts(group, chosen))));
    return;
  }
  const {column, title} = MEASURES[report.frontier], width = Math.max(byId("frontier").clientWidth - 34, 290);
  const points = designs.map(s => costPoint(s, s[column])).sort((a, b) => a.x - b.x);
  show("frontier", html("h2", {}, "The trade-off"),
    note(`Each point is the cheapest design found under a limit. Axes do not start at zero. Click a point to see its design.${unproved}`),
    html("div", {class: "card"},
      plot(points, axis(points.map(point => point.x), width / 90), {title: costTitle, xTitle: title, chosen, width, height: 300})));
}
