# op: [[46.5, "crash_laptop", 4], [58, "restart_planner", 0]]
site: {rows: 3, columns: 3}
fleet: {uavs: 3, battery_wh: 28}
clients: {count: 100}
faults: [{at_s: 45, kind: crash, uav: 2}, {at_s: 55, kind: link_loss, uav: 3}]
