// The tables: of one scenario, and of the whole run.

const MOST_ROWS = 200;

function costSplit(s) {
  const parts = Object.entries(COSTS).map(([key, name]) => [name, s[key]]);
  const share = cost => cost / (s.total_cost || 1);
  return table(null, parts.filter(([name, cost]) => cost > 0 || name === "Hubs" || name === "Routing").map(([name, cost]) =>
    [html("span", {style: "white-space:nowrap"}, name), number(cost), percent(share(cost)), bar(share(cost))]));
}

function showSummary(s) {
  const parcels = sum(nodes.map((_, k) => sent(s, k)));
  const figures = [
    ["Parcels", parcels],
    ["Cost a parcel", parcels ? s.total_cost / parcels : null],
    ["Truck trips, one way", report.vehicles.length ? s.trucks : null],
    ["Truck-km", s.truck_km, 0],
    ["Trucks’ fill, %", s.fill === null ? null : 100 * s.fill, 1],
    ["CO₂, kg", s.co2_kg],
    ["Mean delivery, hours", s.mean_hours, 1],
    ["Longest delivery, hours", s.longest_hours, 1],
    [`Within ${number(parameter(s, "max_hours") ?? 0)} hours, %`, s.on_time === null ? null : Math.floor(1e4 * s.on_time + 1e-6) / 100, 2],
    ["No design costs less than", s.status === "feasible" ? s.lower_bound : null],
    ["Today’s network costs", s.baseline_cost],
  ].filter(([, value]) => value !== null);
  const gap = s.status === "feasible" && s.gap !== null ? `, gap ${gapOf(s)}` : "";
  show("summary", html("div", {},
    html("h3", {}, html("span", {class: `status ${s.status}`}, STATUS[s.status] + gap)),
    s.total_cost === null ? html("p", {}, s.message) : [
      html("p", {class: "total"}, money(s.total_cost)),
      note(report.period ? `Money and volumes are${perPeriod}.` : "The study does not say what period its figures cover."),
      costSplit(s),
      html("h3", {}, "In figures"),
      table(null, figures.map(([name, value, digits]) => [name, number(value, digits)])),
    ],
    s.baseline_breaks && note(`Today’s network breaks rules here. ${s.baseline_breaks}`),
    (report.robust || report.stressed) && s.description && note(s.description),
    differences(s)));
}

// Older runs have no base, and show whatever varies.
function differences(s) {
  if (!report.base) return varying.length > 0 && [html("h3", {}, "This scenario"), table(null, varying.map(name => [words(name), setting(s.parameters[name])]))];
  const isOwn = name => name !== "built" || !(report.robust || report.stressed);
  const names = Object.keys(report.base).filter(name => isOwn(name) && parameter(s, name) !== undefined && !same(parameter(s, name), report.base[name]));
  return names.length ? [
    html("h3", {}, "How it differs from the base"),
    table(["", "Base", "Here"], names.map(name => [words(name), setting(report.base[name]), setting(parameter(s, name))])),
  ] : scenarios.length > 1 && note("This scenario has the base’s parameters.");
}

function utilisation(hubs, title = "How full each hub is") {
  return card(title, scrolling(["Hub", "Level", "Load", "Capacity", "Used", ""], hubs.map(hub => [
    hubName(hub), isolated(hub.level), number(hub.load, 0), hub.capacity === null ? "no limit" : number(hub.capacity),
    ...(hub.capacity ? [percent(hub.load / hub.capacity), bar(hub.load / hub.capacity, hub.central)] : ["", ""]),
  ])));
}

function fleet(s, hubs) {
  const kinds = [...new Set(s.fleet.map(([, kind]) => kind))].sort((a, b) => a - b);
  const both = rows => `${number(sum(rows.map(row => row[2])))} / ${number(sum(rows.map(row => row[3])))}`;
  const header = ["Hub", ...kinds.map(kind => isolated(report.vehicles[kind])), "All"];
  return card("Truck trips in / out", scrolling(header, hubs.map(hub => {
    const own = s.fleet.filter(([node]) => node === hub.node);
    return [hubName(hub), ...kinds.map(kind => both(own.filter(row => row[1] === kind))), html("b", {}, both(own))];
  })));
}

function showHubs(s) {
  const hubs = hubsOf(s);
  show("hubs", hubs.length > 0 && [
    html("h2", {}, "The hubs"),
    note("Central hubs come first, in bold."),
    html("div", {class: "cards"}, utilisation(hubs), s.fleet && fleet(s, hubs)),
  ]);
}

function showAcross(chosen) {
  if (scenarios.length === 1) return;
  const sites = nodes.map((node, k) => [k, node.opened]).filter(([, count]) => count).sort((a, b) => b[1] - a[1]);
  const start = MOST_ROWS * Math.floor(scenarios.indexOf(chosen) / MOST_ROWS), page = scenarios.slice(start, start + MOST_ROWS);
  const list = scrolling(["Scenario", "Total cost", "Hubs", "Trips", "Status"], page.map(s => [
    link(s),
    ...(s.total_cost === null ? ["", "", ""] : [number(s.total_cost), s.small_hubs + s.central_hubs, number(s.trucks)]),
    html("span", {class: s.status}, s.status === "feasible" && s.gap !== null ? `gap ${gapOf(s)}` : s.status),
  ]));
  const row = list.querySelectorAll("tbody tr")[page.indexOf(chosen)];
  row.className = "chosen";
  show("across", html("h2", {}, "Across the scenarios"), html("div", {class: "cards"},
    sites.length > 0 && !report.robust && !report.stressed && card("How often each site has a hub", scrolling(["Site", "Scenarios", ""], sites.map(([k, count]) =>
      [nameOf(k), `${number(count)} of ${number(designs.length)}`, bar(count / designs.length)]))),
    card(page.length < scenarios.length ? `Scenarios ${start + 1} to ${start + page.length}` : "Every scenario", list)));
  list.scrollTop = row.offsetTop - list.clientHeight / 2;
}

function showNotes() {
  const items = (rows, empty, describe) => (rows.length
    ? html("div", {class: "scroll", tabindex: 0}, html("ul", {}, rows.map(row => html("li", {}, describe(row))))) : note(empty));
  const place = text => html("b", {}, `${isolated(text)}: `);
  const common = Object.entries(report.parameters).filter(([, value]) => ![null, [], {}].some(empty => same(value, empty)));
  show("notes", html("h2", {}, "What the figures rest on"),
    note(`In every scenario: ${common.map(([name, value]) => `${words(name)} ${setting(value)}`).join("; ")}.`),
    report.estimated && note("Distances are estimates: the straight line times one factor. Real roads are 1.14 to 1.81 times the straight line, so give a table of road distances before you rely on the costs."),
    html("div", {class: "cards"},
      card("What is assumed", items(report.assumptions, "The study does not say which of its inputs are assumed.", isolated)),
      card("Warnings about the data", items(report.warnings, "None.", w =>
        [place(`${w.file ?? w.table_name}${w.file_row ? `, row ${w.file_row}` : ""}`), w.message])),
      card("Corrections to the data", items(report.corrections, "None.", c =>
        [place(`${c.table_name}, ${c.key}`), `${c.column_name} was ${c.was || "empty"} and is now ${c.now || "empty"}. `, c.reason]))));
  show("credit", `Made by hubplan from run ${report.run_id}. An independent evaluator has costed and checked every design.`,
    report.land && " Coasts and borders: GSHHG, by Wessel and Smith; borders are only a guide.");
}
