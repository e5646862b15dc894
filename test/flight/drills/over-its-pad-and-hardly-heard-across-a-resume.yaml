# op: [[27.0, "place", [79, -21]], [64.0, "crash_laptop", 4]]
site: {rows: 3, columns: 3, cell_spacing_m: 100}
fleet: {uavs: 5, height_m: 40, link_range_m: 160.0, gps_error_m: 0.0, battery_wh: 60, firmware: v1.16,
  reports_wind: false}
clients: {count: 40, known: false, source: phones}
planner: {}
end: {time_limit_s: 80}
seed: 8390
faults:
- {at_s: 18.0, kind: bad_link, uav: 4, loss: 0.9, delay_s: 0.2}
