# A small carrier for trying hubplan. Every town and figure is made up.
currency: EUR
period: day
assumptions:
  - The costs of hubs and trucks are guesses.
tables:
  demand:
    file: orders.csv
    columns: {origin: from_zip, destination: to_zip, parcels: pieces, date: created, weight_kg: kg}
    combine: sum
    per_day: p95
costs: {per_tonne_hour: 5, speed_kmh: 60}
parameters:
  allocation: single
  shared_trucks: true
  round_trips: true
  hub_hours: 2
scenarios:
  usual: {description: A busy day of this spring., weight: 2}
  peak: {description: December., demand_scale: 1.6}
  south-grows: {description: A large shipper moves to Dalton., origin_scale: {Dalton: 2}}
