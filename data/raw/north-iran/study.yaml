# Eleven cities of northern Iran and one central hub, after Torkestani, Kaveh and Bozorgi-Amiri.
# README.md says where each number comes from, and which are assumptions.
name: north-iran
currency: IRR

demand:
  total_parcels: 5000 # an assumption: the paper gives no demand

parameters:
  small_hubs: 11
  central_hubs: 1
  collect_factor: 0.9
  trunk_factor: 0.8
  deliver_factor: 0.89

scenarios:
  s01: {}
  s02: {collect_factor: 0.78, trunk_factor: 0.6, deliver_factor: 0.7}
  s03: {demand_scale: 1.16}
  s04: {demand_scale: 1.18}
  s05: {demand_scale: 1.25}
  s06: {demand_scale: 0.94}
  s07: {demand_scale: 0.93}
  s08: {demand_scale: 0.92}
  s09: {fixed_cost_scale: 1.1}
  s10: {fixed_cost_scale: 1.2}
  s11: {fixed_cost_scale: 1.25}
  s12: {fixed_cost_scale: 0.9}
  s13: {fixed_cost_scale: 0.8}
  s14: {fixed_cost_scale: 0.75}
  s15: {small_hubs: 11}
  s16: {small_hubs: 10}
  s17: {small_hubs: 9}
  s18: {small_hubs: 8}
