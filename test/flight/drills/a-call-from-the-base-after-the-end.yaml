# op: [[156.0, "place", [-12, -11]]]
site: {rows: 4, columns: 4, cell_spacing_m: 100}
fleet: {uavs: 7, height_m: 40, link_range_m: 160.0, gps_error_m: 1.0, battery_wh: 60, firmware: v1.14,
  reports_wind: false}
clients: {count: 40, known: false}
planner: {name: belief, stacking: false}
end: {time_limit_s: 160}
seed: 6881
faults: []
