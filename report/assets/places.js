// How the towns and postcodes of a log found their nodes, and how far that moved the parcels.
const FOUND_BY = {
  zone: "A zone", node: "The name of a node", coordinates: "Its coordinates", postcode: "Its postcode", town: "The name of its town",
};

function showPlaces() {
  if (!report.places) return;
  const {ends, placed_ends: placedEnds, mean_km: meanKm, most_km: mostKm, methods, distances, unplaced} = report.places;
  const shares = rows => table(null, rows.map(([name, amount]) => [name, percent(amount / ends), bar(amount / ends)]));
  const share = placedEnds === ends ? "All" : percent(placedEnds / ends);
  show("places", html("h2", {}, "Where the log’s places went"),
    note(`${share} of the volume was placed at a node, counting each parcel at both of its ends. `
      + `That moved an end by ${number(meanKm, 1)} km on average, and by ${number(mostKm, 0)} km at most.`),
    html("div", {class: "cards"},
      card("How each end was found", shares(methods.map(([method, amount]) => [FOUND_BY[method], amount]))),
      card("How far it is from its node", shares(distances)),
      unplaced.length > 0 && card("The largest places that were left out", scrolling(["Place", "Parcels", "Why"],
        unplaced.map(([label, parcels, doubt]) => [isolated(label ?? "(empty)"), number(parcels, 0), doubt ? `It ${doubt}.` : ""])))));
}
