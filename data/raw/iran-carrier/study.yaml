# One day of parcel freight among Iran's 31 provinces, as a carrier would model it. Only the people and the places
# are data: every figure below is an assumption, and README.md lists those in the tables.
name: iran-carrier
currency: IRR
period: day
assumptions:
  - Only the provinces, their people and their capitals' coordinates are data. No real carrier is described.
  - Demand is 30,000 parcels, shared among pairs by population and distance, with half as much again from Tehran.
  - Hubs, trucks and all their costs are made up, and so are today's network, the promise and the six futures.

demand:
  total_parcels: 30000 # assumed
  distance_decay: 0.5 # assumed

costs:
  circuity: 1.3 # assumed: road km for each km in a straight line
  speed_kmh: 65 # assumed
  per_tonne_hour: 400000 # assumed: what the load adds to the cost of the trucks

parameters:
  allocation: single
  central_hubs: [1, 3]
  trunk_factor: 0.7 # assumed
  backbone_factor: 0.5 # assumed
  shared_trucks: true
  round_trips: true
  direct_lanes: true
  origin_scale: {Tehran: 1.5} # assumed: the capital's shops send more than its people receive
  max_access_km: 400 # assumed
  hub_hours: 2 # assumed
  max_hours: 36 # assumed: the promise,
  min_on_time: 0.95 # and the share of parcels that it is kept for

scenarios: # all assumed
  usual:
    description: An ordinary day at today's volumes.
  quiet-year:
    description: A fifth fewer parcels everywhere.
    demand_scale: 0.8
  peak:
    description: The weeks before the new year, with a third more parcels and slower sorting.
    demand_scale: 1.33
    hub_hours: 3
  capital-grows:
    description: Online shops in and around the capital double what they send.
    origin_scale: {Tehran: 3, Alborz: 2}
  regions-grow:
    description: The four largest regional centres send and receive 40% more.
    origin_scale: {Tehran: 1.5, Razavi Khorasan: 1.4, Isfahan: 1.4, Fars: 1.4, East Azerbaijan: 1.4}
    destination_scale: {Razavi Khorasan: 1.4, Isfahan: 1.4, Fars: 1.4, East Azerbaijan: 1.4}
  dear-fuel:
    description: Diesel loses its subsidy, which is priced here by the CO2 that it makes.
    co2_price: 50000

solver:
  time_limit: 20
