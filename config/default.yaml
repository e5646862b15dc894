# The default mission: 7 UAVs serve 200 moving clients on 7 x 7 cells.
format_version: 1
site:
  base: {latitude: 47.397742, longitude: 8.545594, altitude_amsl_m: 488}
  rows: 7
  columns: 7
  cell_spacing_m: 100
fleet:
  uavs: 7
  height_m: 40
  min_separation_m: 10
  link_range_m: 150
clients:
  count: 200
  move_probability: 0.8
planner:
  name: tours
