// Today's network against the plan: where the saving comes from, what to change, and both on the map.

function savingByPart(s) {
  const [size, word] = magnitude(s.baseline_cost / 100), unit = key => (key.endsWith("_cost") ? size : 1);
  const row = (name, key) => [name, number(s.today[key] / unit(key)), number(s[key] / unit(key)), signed((s[key] - s.today[key]) / unit(key))];
  const parts = Object.keys(COSTS).filter(key => s[key] || s.today[key]).map(key => row(COSTS[key], key));
  const others = [["Truck trips", "trucks"], ["Truck-km", "truck_km"], ["Mean hours", "mean_hours"]];
  return card(s.saving > 0 ? "Where the saving comes from" : "Where the costs differ", scrolling([word && `Money in${word}s`, "Today", "Plan", "Change"], [
    ...parts, row("Total", "total_cost").map(cell => html("b", {}, cell)), ...others.filter(([, key]) => s[key]).map(pair => row(...pair)),
  ]));
}

function whatToChange(s) {
  const [before, after] = [s.today, s].map(side => new Map(hubsOf(side).map(hub => [hub.node, hub])));
  const size = hub => `${hub.central ? "central " : ""}${isolated(hub.level)}`, only = (own, other) => [...own.values()].filter(hub => !other.has(hub.node));
  const resized = [...after.values()].filter(hub => before.has(hub.node) && size(before.get(hub.node)) !== size(hub));
  const moved = nodes.filter((_, k) => s.served.some((side, n) => side[k] !== s.today.served[n][k])).length;
  const steps = [
    ["Open", only(after, before).map(hub => `${nameOf(hub.node)} (${size(hub)})`)],
    ["Close", only(before, after).map(hub => nameOf(hub.node))],
    ["Resize", resized.map(hub => `${nameOf(hub.node)} (${size(before.get(hub.node))} to ${size(hub)})`)],
  ];
  return card("What to open, close and resize",
    steps.map(([verb, hubs]) => html("p", {}, html("b", {}, `${verb} ${hubs.length || "none"}${hubs.length ? ": " : "."}`), hubs.join(", "))),
    note(`${counted(after.size - steps[0][1].length - resized.length, "hub")} unchanged; ${counted(moved, "town")} served from another hub. `
      + "Today’s hubs count at the cheapest levels that hold this scenario’s parcels. Building and closing cost nothing here."));
}

const hasToday = s => s.served && s.today?.served;

function showChanges(s) {
  show("changes", hasToday(s) && html("div", {class: "cards"}, savingByPart(s), whatToChange(s)));
}

function showToday(s) {
  if (!hasToday(s)) return show("today");
  const sides = [["Today", {...s, trunks: [], ...s.today}], ["The plan", s]], canvases = sides.map(([name]) => svg("svg", {role: "img", "aria-label": `Map. ${name}`}));
  show("today", html("h2", {}, "Today and the plan"),
    html("div", {class: "cards"}, sides.map(([name, side], k) => card(`${name}: ${hubsInWords(side)}`, canvases[k]))),
    html("div", {class: "cards"}, utilisation(hubsOf(s.today), "How full today’s hubs would be")));
  canvases.forEach((canvas, k) => paint(canvas, sides[k][1], frameOf(canvas.clientWidth, 0, {zoom: 1, x: 0, y: 0}), false));
}
