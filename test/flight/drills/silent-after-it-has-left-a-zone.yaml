# op: [[51.5, "avoid", [15, -26, 80]]]
site:
  rows: 3
  columns: 3
  cell_spacing_m: 60
  wind: {speed_mps: 10, from_deg: 193}
fleet: {uavs: 2, height_m: 40, link_range_m: 100.0, gps_error_m: 0.5, battery_wh: 60, firmware: v1.16,
  reports_wind: false}
clients: {count: 15, known: true}
planner: {name: tours, stacking: false}
end: {time_limit_s: 120}
seed: 7314
faults:
- {at_s: 73.0, kind: link_loss, uav: 2, duration_s: 20}
