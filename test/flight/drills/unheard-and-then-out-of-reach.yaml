# op: [[43.5, "place", [107, 77]]]
site:
  area:
    include:
    - - [47.3963928, 8.5444018]
      - [47.3963927, 8.5499653]
      - [47.3990911, 8.5499656]
      - [47.3990912, 8.5444018]
    exclude:
    - - [47.3959431, 8.5465345]
      - [47.3959431, 8.5478459]
      - [47.3981917, 8.547846]
      - [47.3981917, 8.5465345]
  cell_spacing_m: 100
fleet: {uavs: 4, height_m: 40, link_range_m: 160, gps_error_m: 1.0, battery_wh: 28, firmware: v1.16, reports_wind: true,
  swap_time_s: 20}
clients: {count: 300, known: true}
planner: {name: adjacent, stacking: false}
radio: {command: mesh}
end: {time_limit_s: 380}
seed: 7841
faults:
- {at_s: 349.0, kind: gps_loss, uav: 2}
- {at_s: 359.0, kind: downlink_loss, uav: 1}
- {at_s: 360.5, kind: gps_loss, uav: 4}
