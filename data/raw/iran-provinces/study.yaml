# One day of parcel freight among Iran's 31 provinces. Only the people and the places are data:
# every figure below is an assumption, and README.md lists those in the tables.
name: iran-provinces
currency: IRR
period: day
assumptions:
  - Only the provinces, their people and their capitals' coordinates are data. All volumes and costs are made up.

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

grid:
  demand_scale: [0.75, 1, 1.25, 1.5]
  central_hubs: [1, 2, 3]

solver:
  time_limit: 20
