// What a planner would question in a design.

const FAR_KM = 150, FAR_TIMES = 2; // beyond both, a way is flagged: km in all or added, and times the usual or the direct

function showFlags(s) {
  const full = hubsOf(s).filter(hub => hub.capacity && hub.load >= report.nearly_full * hub.capacity);
  const [usual, farthest] = s.reach ?? [0, []], far = farthest.filter(([, , km]) => km > Math.max(FAR_KM, FAR_TIMES * usual));
  const long = (s.detours ?? []).filter(([, , km, road]) => km > Math.max(road + FAR_KM, FAR_TIMES * road)).slice(0, 3);
  const flags = [
    ["Among the largest towns, yet without a hub", (s.large_without_hub ?? []).map(([node, hub, km]) =>
      `${nameOf(node)} (served from ${nameOf(hub)}${km === null ? "" : `, ${number(km, 0)} km away`})`)],
    ["Nearly full", full.sort((a, b) => b.load / b.capacity - a.load / a.capacity).map(hub => `${nameOf(hub.node)} (${percent(hub.load / hub.capacity)})`)],
    ["Far from their hubs", far.map(([node, hub, km]) => `${nameOf(node)} (${number(km, 0)} km to ${nameOf(hub)})`)],
    ["Long detours", long.map(([stops, parcels, km, road]) =>
      `${isolated(stops[0])} to ${isolated(stops[3])} (${number(parcels, 0)} parcels go ${number(km, 0)} km for ${number(road, 0)})`)],
  ].filter(([, cases]) => cases.length);
  show("flags", flags.length > 0 && html("div", {class: "cards"},
    card("Worth a second look", html("ul", {}, flags.map(([title, cases]) => html("li", {}, html("b", {}, `${title}: `), `${listed(cases, 8)}.`))))));
}
