// How this run differs from the study's last one: the suspect changes in its data, and all else that changed.

function showSuspectChanges() {
  const suspect = report.warnings.filter(warning => warning.suspect);
  if (!suspect.length) return;
  const describe = warning => {
    const isOfColumn = warning.column_name && !warning.file?.match(/\.ya?ml$/);
    const place = isOfColumn ? `${warning.table_name}, ${warning.column_name}` : warning.table_name;
    return html("li", {}, html("b", {}, `${place}: `), warning.message);
  };
  const title = `The data has ${counted(suspect.length, "suspect change")}. Check it before you rely on this plan.`;
  show("suspect", card(title, html("ul", {}, suspect.map(describe))));
}

function showSinceLastRun() {
  const lines = report.since_last_run;
  if (!lines.length) return;
  const [, year, month, day, hour, minute] = lines[0].previous_run_id.match(/^(\d{4})(\d\d)(\d\d)-(\d\d)(\d\d)/);
  const title = `Since the last run, of ${year}-${month}-${day} ${hour}:${minute} UTC`;
  show("since", card(title, html("ul", {}, lines.map(line => html("li", {}, line.message)))));
}
