// The daily volume in a log of shipments, against what a scenario was sized for.

function showDays(s) {
  if (report.days.length < 2) return;
  const days = report.days.map(([day, parcels]) => ({day, parcels, at: Date.parse(day) / 864e5}));
  const sized = sum(nodes.map((_, k) => sent(s, k))), peak = least(days, day => -day.parcels);
  const isDaily = sum(nodes.map(node => node.sent)) <= 1.0001 * peak.parcels, above = days.filter(day => day.parcels > 1.0001 * sized).length;
  const width = Math.max(byId("days").clientWidth - 34, 290), height = 230, bottom = height - 22, left = 52;
  const up = axis([0, peak.parcels, isDaily ? sized : 0], 4), span = days.at(-1).at - days[0].at + 1, step = (width - left) / span;
  const x = day => left + (day.at - days[0].at) * step, y = parcels => bottom - up.share(parcels) * (bottom - 10);
  const text = (at, anchor, content) => svg("text", {x: at[0], y: at[1], "text-anchor": anchor}, content);
  show("days", html("h2", {}, "The days in the log"),
    note(`${counted(days.length, "day")}, with ${number(sum(days.map(day => day.parcels)) / days.length, 0)} parcels on average and `
      + `${number(peak.parcels, 0)} on the busiest day, ${peak.day}. `
      + (isDaily ? `This scenario is sized for ${number(sized, 0)}, the red line; ${counted(above, "day")} had more.`
        : "This scenario is sized for all of them as one period.")),
    html("div", {class: "card"}, html("h4", {}, `Parcels a day${up.unit && `, in${up.unit}s`}`),
      svg("svg", {class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Parcels on each day"},
        up.ticks.map(tick => [svg("line", {class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick)}), text([left - 5, y(tick) + 4], "end", up.label(tick))]),
        days.map(day => svg("rect", {
          class: "day", x: x(day), y: y(day.parcels), width: Math.max(step - (step > 4), 0.5), height: bottom - y(day.parcels),
          tip: () => [day.day, `${number(day.parcels, 0)} parcels`],
        })),
        isDaily && svg("line", {class: "sized", x1: left, x2: width, y1: y(sized), y2: y(sized)}),
        text([left, height - 5], "start", days[0].day), text([width, height - 5], "end", days.at(-1).day))));
}
