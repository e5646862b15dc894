# op: [[160, "crash_laptop", 15]]
site: {rows: 9, columns: 9}
fleet: {uavs: 1, link_range_m: 160, battery_wh: 40, firmware: v1.16, ferry: true}
clients: {cells: {53: 5}, known: true, move_probability: 0}
faults:
- {at_s: 158, kind: link_loss, uav: 1, duration_s: 45}
- {at_s: 164, kind: pilot, uav: 1, duration_s: 12}
