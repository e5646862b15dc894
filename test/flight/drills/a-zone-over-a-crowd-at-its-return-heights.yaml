# op: [[23.0, "avoid", [-71, -35, 140]], [39.0, "return", 21], [42.5, "return", 0]]
site: {rows: 9, columns: 9, cell_spacing_m: 100}
fleet: {uavs: 30, height_m: 40, link_range_m: 994, gps_error_m: 0.0, battery_wh: 60, firmware: v1.18,
  reports_wind: true}
clients: {count: 1200}
end: {time_limit_s: 80}
seed: 6625
faults:
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 1}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 2}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 3}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 4}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 5}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 6}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 7}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 8}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 9}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 10}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 11}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 12}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 13}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 14}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 15}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 16}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 17}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 18}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 19}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 20}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 21}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 22}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 23}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 24}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 25}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 26}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 27}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 28}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 29}
- {at_s: 10.5, kind: link_loss, duration_s: 40, uav: 30}
- {at_s: 39.5, kind: link_loss, uav: 18}
