// What the results come to, in sentences.

const STATUS = {
  optimal: "Proved optimal", feasible: "Best found", infeasible: "Infeasible", unknown: "No design found", failed: "Failed",
};

// The first scenario with a name of its own, else the cheapest of those nearest to the study's own figures.
function leadingScenario() {
  if (!designs.length) return scenarios[0];
  const scaled = s => sum(["demand_scale", "fixed_cost_scale"].map(name => Math.abs(parameter(s, name) - 1)));
  const nearest = scaled(least(designs, scaled));
  return designs.find(s => !s.name.includes("=")) ?? least(designs.filter(s => scaled(s) === nearest), s => s.total_cost);
}

function headline(s) {
  if (s.total_cost === null) {
    return s.status === "infeasible" ? "No network meets every rule of this scenario" : "This scenario has no design yet";
  }
  return `${hubsInWords(s)} ${s.small_hubs + s.central_hubs === 1 ? "serves" : "serve"} the network for ${money(s.total_cost)}${perPeriod}`;
}

function hubsInWords(s) {
  const centrals = hubsOf(s).filter(hub => hub.central).map(hub => nameOf(hub.node));
  const central = counted(s.central_hubs, "central hub") + (centrals.length && centrals.length <= 3 ? ` (${centrals.join(", ")})` : "");
  return s.small_hubs ? `${central} and ${counted(s.small_hubs, "small hub")}` : central;
}

function certainty(s) {
  if (s.total_cost === null) return s.message ?? "";
  if (s.status === "optimal" && s.gap <= 1e-6) return "It is proved that no design costs less under this scenario’s rules.";
  if (s.gap === null) return "This is the best design found. No bound was computed, so a cheaper one may exist.";
  return `This is the best design found. It is proved that none is more than ${gapOf(s)} cheaper.`;
}

// Rounded up, since it is a promise.
const roundedUp = share => `${number(share > 1e-6 ? Math.ceil(1e4 * share) / 100 : 0, 2)}%`;
const gapOf = s => roundedUp(s.gap);

function againstToday(s) {
  if (s.saving === null) return "";
  const share = s.baseline_cost ? ` (${percent(Math.abs(s.saving) / s.baseline_cost)})` : "";
  const breaks = s.baseline_breaks ? ", which breaks some of those rules" : "";
  if (Math.abs(s.saving) <= 1e-9 * s.baseline_cost) return `It costs the same as today’s network${breaks}.`;
  return `It costs ${money(Math.abs(s.saving))}${share} ${s.saving > 0 ? "less" : "more"} than today’s network${breaks}.`;
}

function acrossScenarios() {
  if (scenarios.length === 1) return "";
  const without = scenarios.length - designs.length;
  const rest = without ? ` ${counted(without, "scenario")} ${without === 1 ? "has" : "have"} no design.` : "";
  if (designs.length < 2) return rest;
  const [low, high] = [1, -1].map(sign => least(designs, s => sign * s.total_cost));
  if (report.frontier) {
    const {column, unit, what = ""} = MEASURES[report.frontier];
    const extra = low.total_cost ? ` (${percent(high.total_cost / low.total_cost - 1)})` : "";
    return `Cutting ${what}from ${number(low[column], 1)} to ${number(high[column], 1)} ${unit} `
      + `costs ${money(high.total_cost - low.total_cost)}${extra} more.${rest}`;
  }
  const always = nodes.flatMap((node, k) => (node.opened === designs.length ? [nameOf(k)] : []));
  const range = money(low.total_cost) === money(high.total_cost) ? `stays at ${money(low.total_cost)}`
    : `runs from ${money(low.total_cost)} to ${money(high.total_cost)}`;
  const steady = !always.length ? "No site has a hub in all of them."
    : `${listed(always)} ${always.length === 1 ? "has" : "have"} a hub in all of them.`;
  return `Over ${counted(designs.length, "scenario")}, the cost ${range}. ${steady}${rest}`;
}

// A heading, and the paragraphs under it.
function findingOf(s) {
  if (report.robust || report.stressed) return report.robust ? robustFinding() : stressFinding();
  const saves = s.saving > 1e-9 * s.baseline_cost;
  const unlike = s.baseline_breaks ? "Today’s network breaks some rules, so the saving is not like for like." : "";
  return [
    saves ? `This plan saves ${money(s.saving)}${perPeriod}, ${percent(s.saving / s.baseline_cost)} of today’s cost` : headline(s),
    s.description && html("em", {}, s.description),
    [saves && `${headline(s)}. `, `${certainty(s)} ${saves ? unlike : againstToday(s)}`,
      s.total_cost !== null && s.message && html("b", {}, ` ${s.message}`)],
    acrossScenarios(),
  ];
}

function showFinding(s) {
  const [heading, ...paragraphs] = findingOf(s), isOfOne = !report.robust && !report.stressed;
  show("about", `${isolated(report.study)}${isOfOne ? ` · scenario ${isolated(s.name)}` : ""} · ${report.time}`);
  show("finding", heading);
  const doubts = [[report.assumptions, "stated assumption"], [report.warnings, "warning"]].filter(([items]) => items.length);
  const caveats = [report.estimated && "Distances are estimated from straight lines. ", doubts.length > 0
    && html("a", {href: "#notes"}, `The inputs have ${listed(doubts.map(([items, noun]) => counted(items.length, noun)))}.`)];
  show("lead", [...paragraphs, caveats.some(Boolean) && caveats].map(text => text && html("p", {}, text)));
}
