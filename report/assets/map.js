// The map. It is drawn in pixels, again after each zoom, so that marks and names keep their size.

const view = {zoom: 1, x: 0, y: 0, lanes: true};
const BOLD_LANES = 25; // the others are faint, or hundreds would hide the map
const extent = axis => Math.max(2 * Math.max(...nodes.map(node => Math.abs(node[axis]))), 200);
const ruler = document.createElement("canvas").getContext("2d");

function mapFrame() {
  return frameOf(byId("map").clientWidth, innerWidth > 860 ? byId("summary").firstChild.offsetHeight - 6 : 0, view);
}

function frameOf(room, beside, view) {
  const width = Math.max(room, 240), margin = width < 600 ? 30 : 56;
  const natural = (width - 2 * margin) * extent("y") / extent("x") + 2 * margin;
  const height = Math.max(Math.min(natural, 640), beside, 300);
  const scale = view.zoom * Math.min((width - 2 * margin) / extent("x"), (height - 2 * margin) / extent("y"));
  const at = node => [width / 2 + (nodes[node].x - view.x) * scale, height / 2 + (nodes[node].y - view.y) * scale];
  return {width, height, scale, at, shift: [width / 2 - view.x * scale, height / 2 - view.y * scale]};
}

function segment(frame, a, b, attributes) {
  const [[x1, y1], [x2, y2]] = [frame.at(a), frame.at(b)];
  return svg("line", {x1, y1, x2, y2, ...attributes});
}

const kindOfTrunk = (a, b) => (a.central && b.central ? "backbone" : a.parent === b.node || b.parent === a.node ? "trunk" : "lane");

// A lane is bent, so that it does not hide among the straight trunks and spokes.
function arch(frame, a, b, attributes) {
  const [[x1, y1], [x2, y2]] = [frame.at(a), frame.at(b)], bend = 0.12;
  return svg("path", {d: `M${x1} ${y1}Q${(x1 + x2) / 2 + bend * (y2 - y1)} ${(y1 + y2) / 2 - bend * (x2 - x1)} ${x2} ${y2}`, ...attributes});
}

// Pointing at a hub picks out its lanes.
function pickLanes(hub) {
  const lanes = [...byId("map").querySelectorAll("path.lane")], own = lane => lane.dataset.ends.split(" ").includes(`${hub}`);
  const any = lanes.some(own);
  for (const lane of lanes) {
    lane.classList.toggle("picked", own(lane));
    lane.classList.toggle("aside", any && !own(lane));
  }
}

function links(s, frame, hubs) {
  const pairs = new Map();
  const add = (a, b, kind, parcels, trucks) => {
    const key = `${Math.min(a, b)} ${Math.max(a, b)}`;
    if (!pairs.has(key)) pairs.set(key, {a, b, kind, ways: []});
    pairs.get(key).ways.push({a, b, parcels, trucks});
  };
  nodes.forEach((_, k) => {
    const [collect, deliver] = [s.served[0][k], s.served[1][k]], kind = collect === deliver ? "spoke" : "spoke one-way";
    if (collect !== k) add(k, collect, kind, sent(s, k));
    if (deliver !== k) add(deliver, k, kind, received(s, k));
  });
  for (const [a, b, parcels, trucks] of s.trunks ?? []) {
    add(a, b, kindOfTrunk(hubs.get(a), hubs.get(b)), parcels, trucks);
  }
  const carried = link => sum(link.ways.map(way => way.parcels));
  const most = Math.max(1e-9, ...[...pairs.values()].map(carried)), widest = frame.width < 600 ? 6 : 10;
  const lanes = [...pairs.values()].filter(link => link.kind === "lane").sort((a, b) => carried(a) - carried(b));
  const minor = new Set(lanes.slice(0, -BOLD_LANES)), others = [...pairs.values()].filter(link => link.kind !== "lane");
  return [...view.lanes ? lanes : [], ...others].map(link => (link.kind === "lane" ? arch : segment)(frame, link.a, link.b, {
    class: minor.has(link) ? "lane minor" : link.kind,
    "data-ends": link.kind === "lane" && `${link.a} ${link.b}`,
    "stroke-width": Math.max((link.kind === "lane" ? 0.6 : 1) * widest * Math.sqrt(carried(link) / most), 0.7),
    tip: () => link.ways.flatMap(way => [
      `${nameOf(way.a)} to ${nameOf(way.b)}`,
      `${way.parcels || !way.trucks ? `${number(way.parcels)} parcels` : "Empty"}${way.trucks ? `, ${counted(way.trucks, "trip")}` : ""}`,
    ]),
  }));
}

function nodeTip(s, k, hub) {
  const own = `Sends ${number(sent(s, k))} parcels, receives ${number(received(s, k))}`;
  if (!s.served) return [nameOf(k), own];
  const [collect, deliver] = s.served.map(side => nameOf(side[k]));
  if (!hub) return [nameOf(k), collect === deliver ? `Served by ${collect}` : `Collected by ${collect}, delivered by ${deliver}`, own];
  const others = nodes.flatMap((_, n) => (n !== k && s.served.some(side => side[n] === k) ? [nameOf(n)] : []));
  return [
    nameOf(k),
    `${hub.central ? "Central hub" : `Small hub under ${nameOf(hub.parent)}`}, level ${isolated(hub.level)}`,
    `Load ${number(hub.load)}${hub.capacity === null ? "" : ` of ${number(hub.capacity)}`}`,
    `Fixed cost ${money(hub.cost)}`,
    others.length && `Also serves ${listed(others)}`,
    own,
  ];
}

// Central hubs first: a small one at the same place must not be hidden.
function marksOf(s, frame, hubs) {
  const heaviest = Math.max(1e-9, ...[...hubs.values()].map(hub => hub.load));
  const busiest = Math.max(1e-9, ...nodes.map(node => node.sent)), size = frame.width < 600 ? 0.75 : 1;
  return nodes.map((node, k) => {
    const hub = hubs.get(k), [x, y] = frame.at(k), kind = !hub ? "town" : hub.central ? "central" : "small";
    const radius = size * (hub ? (hub.central ? 8.5 : 4.5) + 5 * Math.sqrt(hub.load / heaviest) : 2.4 + 3 * Math.sqrt(node.sent / busiest));
    return {k, x, y, radius, kind, rank: hub ? 1 + hub.central : 0, tip: () => nodeTip(s, k, hub)};
  }).sort((a, b) => b.rank - a.rank || b.radius - a.radius);
}

function shape({k, x, y, radius, kind, tip}) {
  const pointing = {onpointerenter: () => pickLanes(k), onpointerleave: () => pickLanes(null)};
  if (kind !== "central") return svg("circle", {class: kind, cx: x, cy: y, r: radius, tip, ...pointing});
  return svg("rect", {class: kind, x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius, rx: 2, tip, ...pointing});
}

// Each name takes the first free place around its mark, or is left to the tip.
function labels(frame, marks) {
  const seen = marks.filter(({x, y}) => x > 0 && y > 0 && x < frame.width && y < frame.height);
  const taken = seen.filter(mark => mark.rank).map(({x, y, radius}) => [x, y, radius - 1, radius - 1]);
  taken.push([frame.width - 27, 46, 20, 40]);
  ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
  return seen.filter((mark, position) => mark.rank || (seen.length < 90 && position < frame.width / 12)).map(mark => {
    const {name} = nodes[mark.k], text = name.length > 24 ? `${name.slice(0, 22)}…` : name;
    const w = ruler.measureText(text).width / 2 + 1, h = 7, dx = mark.radius + w + 2, dy = mark.radius + h + 1;
    const places = [[0, -1], [1, 0], [-1, 0], [0, 1], [0.9, -0.8], [-0.9, -0.8], [0.9, 0.8], [-0.9, 0.8], [0, 1.6], [0, -1.6]];
    const free = places.map(([a, b]) => [mark.x + a * dx, mark.y + b * dy]).find(([x, y]) =>
      x > w && x < frame.width - w && y > h && y < frame.height - h
      && taken.every(box => Math.abs(box[0] - x) >= box[2] + w || Math.abs(box[1] - y) >= box[3] + h));
    if (!free) return null;
    taken.push([...free, w, h]);
    return svg("text", {class: mark.rank ? "label" : "label minor", x: free[0], y: free[1] + 4}, isolated(text));
  });
}

function scaleBar(frame) {
  const perPixel = report.land.km / frame.scale, km = roundStep(60 * perPixel), y = frame.height - 12;
  return [
    svg("line", {x1: 14, x2: 14 + km / perPixel, y1: y, y2: y, stroke: "#5d6b7a", "stroke-width": 2}),
    svg("text", {class: "label minor", x: 14 + km / perPixel / 2, y: y - 6}, `${number(km)} km`),
  ];
}

function legend(s) {
  const key = (mark, text) => html("span", {}, svg("svg", {width: 16, height: 14}, mark), text);
  const dot = (kind, radius) => shape({x: 8, y: 7, radius, kind});
  const stroke = (kind, width) => svg("line", {class: kind, x1: 1, x2: 15, y1: 7, y2: 7, "stroke-width": width});
  return html("div", {class: "legend quiet"},
    s.served && [
      key(dot("central", 6), "Central hub"),
      s.small_hubs > 0 && key(dot("small", 6), "Small hub"),
      key(dot("town", 3.5), "Town"),
      s.central_hubs > 1 && key(stroke("backbone", 4), "Backbone"),
      s.small_hubs > 0 && key(stroke("trunk", 4), "Trunk"),
      key(stroke("spoke", 1.5), "Spoke"),
      lanesOf(s).length > 0 && html("label", {},
        html("input", {type: "checkbox", checked: view.lanes && "", onchange: event => ((view.lanes = event.target.checked), drawMap(s))}),
        key(stroke("lane", 3), "Direct lane")),
      html("span", {}, "Wider lines carry more parcels.", lanesOf(s).length > 0 && " Point at a hub to see its lanes."),
    ],
    !s.served && s.total_cost !== null && html("span", {}, "This report has no room for more maps; use hubplan export."),
    !report.land && html("span", {}, "A schematic layout: not every node has coordinates."));
}

const drawMap = s => paint(byId("map").querySelector("svg"), s, mapFrame(), view.zoom > 1);

function paint(canvas, s, frame, isZoomed) {
  const hubs = new Map(hubsOf(s).map(hub => [hub.node, hub])), marks = marksOf(s, frame, hubs);
  canvas.replaceChildren();
  return fill(canvas, {height: frame.height, class: isZoomed ? "zoomed" : ""}, [
    report.land?.land && svg("rect", {class: "sea", width: "100%", height: "100%"}),
    report.land && svg("g", {transform: `translate(${frame.shift}) scale(${frame.scale})`},
      ["land", "lakes", "borders"].map(layer => svg("path", {class: layer, d: report.land[layer]}))),
    s.served && links(s, frame, hubs),
    [0, 2, 1].map(rank => marks.filter(mark => mark.rank === rank).map(shape)),
    labels(frame, marks),
    report.land && scaleBar(frame),
  ]);
}

function showMap(s) {
  const move = (factor, dx = 0, dy = 0) => {
    const {scale} = mapFrame();
    view.zoom = Math.min(Math.max(view.zoom * factor, 1), 64);
    const reach = 500 * (1 - 1 / view.zoom) + 100 * (view.zoom > 1), within = value => Math.min(Math.max(value, -reach), reach);
    [view.x, view.y] = [within(view.x + dx / scale), within(view.y + dy / scale)];
    drawMap(s);
  };
  let grip = null;
  const canvas = svg("svg", {
    role: "img",
    "aria-label": `Map. ${headline(s)}`,
    onpointerdown: event => (grip = event),
    onpointermove: event => {
      if (!event.buttons || !grip || view.zoom === 1) return;
      canvas.setPointerCapture(event.pointerId);
      move(1, grip.clientX - event.clientX, grip.clientY - event.clientY);
      grip = event;
    },
    ondblclick: event => {
      const box = canvas.getBoundingClientRect();
      move(2, (event.clientX - box.x - box.width / 2) / 2, (event.clientY - box.y - box.height / 2) / 2);
    },
  });
  const zoom = (sign, label, factor) => html("button", {"aria-label": label, onclick: () => move(factor)}, sign);
  show("map", canvas, html("div", {class: "zoom"}, zoom("+", "Zoom in", 2), zoom("−", "Zoom out", 0.5)), legend(s));
  drawMap(s);
}
