# Messages from phones: each UAV and the base run a real relay, and the phones are simulated.
# `uav-deploy fly config/phones.yaml` prints an address where your browser is one of them.
format_version: 1
site:
  base: {latitude: 47.397742, longitude: 8.545594, altitude_amsl_m: 488}
  rows: 5
  columns: 5
  cell_spacing_m: 100
fleet:
  uavs: 6
  height_m: 40
  min_separation_m: 10
  link_range_m: 300
clients:
  source: phones
  count: 30
  move_probability: 0
