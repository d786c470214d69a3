// The picker, and drawing the page for the scenario that it holds.

let current = leadingScenario();

function menu(label, id, texts, pick) {
  const options = texts.map((text, k) => html("option", {value: k}, text));
  return html("label", {}, label, html("select", {id, onchange: event => pick(Number(event.target.value))}, options));
}

// In a grid, each parameter gets a menu too. It leads to the scenario that is otherwise most like the present one.
const axes = (scenarios.length > 6 && !report.frontier && scenarios.some(s => s.name.includes("=")) ? parameterGroups : [])
  .map(([name]) => ({name, values: [...new Map(scenarios.map(s => [signature(s, [name]), s.parameters[name]])).values()]}));

function buildPicker() {
  const step = (sign, label, by) =>
    html("button", {id: label, "aria-label": `The ${label} scenario`, onclick: () => choose(scenarios[scenarios.indexOf(current) + by])}, sign);
  const names = scenarios.map(s => isolated(s.name) + (s.total_cost === null ? ` (${s.status})` : ""));
  const unlike = s => varying.filter(name => !same(s.parameters[name], current.parameters[name])).length;
  show("picker",
    html("div", {class: "steps"}, step("‹", "previous", -1), menu("Scenario", "scenario", names, k => choose(scenarios[k])), step("›", "next", 1)),
    axes.map(({name, values}) => menu(words(name), `axis-${name}`, values.map(setting), k =>
      choose(least(scenarios.filter(s => same(s.parameters[name], values[k])), unlike)))));
}

function choose(scenario) {
  current = scenario;
  if (scenarios.length > 1) {
    byId("scenario").value = scenarios.indexOf(scenario);
    byId("previous").disabled = scenario === scenarios[0];
    byId("next").disabled = scenario === scenarios.at(-1);
    for (const {name, values} of axes) byId(`axis-${name}`).value = values.findIndex(value => same(value, scenario.parameters[name]));
  }
  byId("tip").hidden = true;
  for (const draw of [showFinding, showChanges, showSummary, showMap, showFlags, showToday, showLanes, showHubs, showDays, showCharts, showAcross]) draw(scenario);
}

if (scenarios.length > 1) buildPicker();
showSuspectChanges();
showSinceLastRun();
showNotes();
showPlaces();
showFutures();
choose(current);
for (const kind of ["pointermove", "pointerdown"]) document.addEventListener(kind, showTip);
addEventListener("scroll", () => (byId("tip").hidden = true), {passive: true});
addEventListener("resize", () => [drawMap, showToday].forEach(draw => draw(current)));
