// The answers of `robust` and `stress`.

const futures = scenarios.filter(s => s.lost_hub === null);
const outages = scenarios.filter(s => s.lost_hub !== null)
  .sort((a, b) => (a.total_cost !== null) - (b.total_cost !== null) || b.extra_cost - a.extra_cost);
const NOT_SERVED = {infeasible: "fails", unknown: "none found", failed: "failed"};
const notServed = status => html("span", {class: status}, NOT_SERVED[status]);
const above = share => (share > 5e-5 ? `+${percent(share)}` : "0%");

function robustFinding() {
  const {goal, status, value, lower_bound: bound} = report.robust, all = `all ${counted(futures.length, "scenario")}`;
  if (value === null) return [`No network ${status === "infeasible" ? "serves" : "was found for"} ${all}`, scenarios[0].message];
  const worst = least(futures, s => -s.regret), owners = [...new Set(report.own_networks.map(([owner]) => owner))];
  const failing = owners.filter(owner => report.own_networks.some(([own, , , cost]) => own === owner && cost === null));
  const proof = status === "optimal" ? "It is proved that no network does better."
    : goal === "mean" && bound !== null ? `It is the best found, and it is proved that none is more than ${roundedUp(1 - bound / value)} cheaper.`
      : `It is the best found${bound ? `, and none can have a worst regret under ${percent(bound)}` : ""}.`;
  return [
    `One network serves ${all}: ${hubsInWords(futures[0])}`,
    `${goal === "mean" ? `It was chosen for its weighted mean cost, ${money(value)}${perPeriod}.` : "It was chosen for the least worst regret."} ${proof}`,
    `At worst, in ${isolated(worst.name)}, it costs ${percent(worst.regret)} more than the best network found for that scenario alone. `
      + (failing.length ? `Of ${owners.length} such networks, ${failing.length} gave no design in some other scenario.` : ""),
  ];
}

function stressFinding() {
  const served = rows => rows.filter(s => s.total_cost !== null), [dearest] = served(outages).filter(s => s.extra_cost !== null);
  const fatal = outages.filter(s => s.total_cost === null).map(s => isolated(s.lost_hub));
  return [
    `The network serves ${served(futures).length} of ${counted(futures.length, "scenario")}, and survives ${served(outages).length} of ${counted(outages.length, "outage")}`,
    `This is ${isolated(report.stressed)}.`,
    (fatal.length ? `There is no design without ${listed(fatal, 6).replace(/ and (?!.* and )/, " or ")}. ` : "")
      + (dearest ? `Of the losses that it survives, that of ${isolated(dearest.lost_hub)} costs most: ${money(dearest.extra_cost)}${perPeriod}.` : ""),
  ];
}

function theNetwork() {
  const fullest = hub => least(designs, s => -(hubsOf(s).find(own => own.node === hub.node)?.load ?? 0));
  return card("The network", scrolling(["Hub", "Level", "At its fullest", "In"], hubsOf(designs[0]).map(hub => {
    const s = fullest(hub), {load} = hubsOf(s).find(own => own.node === hub.node);
    return [hubName(hub), isolated(hub.level), hub.capacity ? percent(load / hub.capacity) : "no limit", isolated(s.name)];
  })), note("Central hubs come first, in bold."));
}

function regrets() {
  return card("What it costs in each scenario", scrolling(["Scenario", "Weight", "Cost", "Regret", "Regret at most"], futures.map(s =>
    [link(s), number(parameter(s, "weight")), number(s.total_cost), percent(s.regret), s.regret_at_most === null ? "" : roundedUp(s.regret_at_most)])),
  note("Regret is the extra over the best design found for that scenario alone; at most, over its bound."));
}

function rivals() {
  const owners = [...new Set(report.own_networks.map(([owner]) => owner))], shown = futures.slice(0, MOST_ROWS);
  const found = new Map(report.own_networks.map(([owner, name, ...rest]) => [JSON.stringify([owner, name]), rest]));
  const cell = (owner, s) => {
    const [status, cost] = found.get(JSON.stringify([owner, s.name]));
    return cost === null ? notServed(status) : html("span", {tip: () => [money(cost)]}, s.own_cost ? above(cost / s.own_cost - 1) : number(cost));
  };
  return card("What each scenario’s own network would cost in the others",
    scrolling(["Built for", ...shown.map(s => isolated(s.name))], [
      designs.length ? ["them all", ...shown.map(s => above(s.regret))].map(text => html("b", {}, text)) : [],
      ...owners.map(owner => [isolated(owner), ...shown.map(s => cell(owner, s))]),
    ]),
    note("Each figure is the extra over the best design found for the column’s scenario. “Fails” is proved; “none found” is not."));
}

function losses() {
  const most = Math.max(1e-9, ...outages.map(s => s.extra_cost ?? 0));
  const reason = s => html("li", {}, html("b", {}, `${isolated(s.name)}: `), s.message), lost = [...outages, ...futures].filter(s => s.total_cost === null);
  return [
    card("What the loss of each hub costs", scrolling(["Outage", "Extra cost", ""], outages.map(s => [link(s),
      ...s.extra_cost === null ? [s.total_cost === null ? notServed(s.status) : "", ""] : [signed(s.extra_cost), bar(Math.max(s.extra_cost, 0) / most)]])),
    note(`Without fixed costs, since the building is still paid for.${outages.some(s => s.status === "feasible") ? " Not all designs are proved, so small differences say little." : ""}`)),
    html("div", {class: "cards stacked"},
      lost.length > 0 && card("What cannot be served", html("div", {class: "scroll", tabindex: 0}, html("ul", {}, lost.map(reason)))),
      card("What it costs in each scenario", scrolling(["Scenario", "Cost"], futures.map(s => [link(s), s.total_cost === null ? notServed(s.status) : number(s.total_cost)])))),
  ];
}

function showFutures() {
  if (!report.robust && !report.stressed) return;
  show("futures",
    html("div", {class: "cards"}, report.stressed ? losses() : designs.length > 0 && [theNetwork(), regrets()]),
    report.own_networks.length > 0 && html("div", {class: "cards"}, rivals()),
    html("h2", {}, "One scenario at a time"));
}
