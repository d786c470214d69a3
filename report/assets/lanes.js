// Direct lanes: how much takes a shortcut, the busiest lanes, and the detours that remain.

const BUSIEST_LANES = 10;

function lanesOf(s) {
  const hubs = new Map(hubsOf(s).map(hub => [hub.node, hub]));
  return (s.trunks ?? []).filter(([a, b]) => kindOfTrunk(hubs.get(a), hubs.get(b)) === "lane");
}

const shortcutShare = s => (s.shortcut ?? 0) / (sum(nodes.map((_, k) => sent(s, k))) || 1);

function showLanes(s) {
  if (!parameter(s, "direct_lanes") || !s.hubs) return show("lanes");
  const loaded = lanesOf(s).filter(([, , parcels]) => parcels > 0).sort((a, b) => b[2] - a[2]);
  const busiest = loaded.slice(0, BUSIEST_LANES).map(([a, b, parcels, trucks]) =>
    [`${nameOf(a)} to ${nameOf(b)}`, number(parcels, 0), number(trucks)]);
  const detours = (s.detours ?? []).map(([stops, parcels, km, road]) => {
    const [first, ...rest] = [...new Set(stops)].map(isolated);
    return [[`${first} to ${rest.pop()} `, html("span", {class: "quiet"}, `by ${listed(rest)}`)], number(parcels, 0), number(km, 0), number(road, 0)];
  });
  show("lanes", html("h2", {}, "Direct lanes"),
    note(loaded.length ? `${percent(shortcutShare(s))} of the parcels take a shortcut, over ${counted(loaded.length, "one-way lane")}.`
      : "Direct lanes are allowed, and this design has none."),
    html("div", {class: "cards"},
      busiest.length > 0 && card("The busiest lanes", scrolling(["Lane", "Parcels", "Trips"], busiest)),
      detours.length > 0 && card("The detours that add the most parcel-km", scrolling(["Between hubs", "Parcels", "Km", "Direct km"], detours))));
}
