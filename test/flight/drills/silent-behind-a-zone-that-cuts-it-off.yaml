# op: [[74.0, "avoid", [51, 92, 140]]]
site:
  area:
    include:
    - - [47.3963928, 8.5444018]
      - [47.3963927, 8.5499653]
      - [47.3990911, 8.5499656]
      - [47.3990912, 8.5444018]
    exclude:
    - - [47.3959431, 8.5467199]
      - [47.3959431, 8.5478459]
      - [47.3981917, 8.547846]
      - [47.3981917, 8.54672]
  cell_spacing_m: 100
fleet: {uavs: 3, height_m: 40, link_range_m: 160, gps_error_m: 0.5, battery_wh: 60, firmware: v1.15, reports_wind: false}
clients: {count: 40, known: false}
planner: {name: belief, stacking: true}
end: {time_limit_s: 160}
seed: 8547
faults:
- {at_s: 105.0, kind: link_loss, uav: 2}
