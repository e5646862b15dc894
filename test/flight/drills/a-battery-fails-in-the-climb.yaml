# Promise 2: UAV 1 came down with 12.8%
site: {rows: 3, columns: 3, cell_spacing_m: 100}
fleet: {uavs: 3, height_m: 40, link_range_m: 410.0, firmware: v1.18, battery_wh: 24, reports_wind: false,
  swap_time_s: 20}
clients: {count: 300, known: true}
planner: {name: epsilon-greedy, stacking: false}
end: {time_limit_s: 380}
seed: 14
faults:
- {at_s: 7.0, kind: low_battery, uav: 1}
