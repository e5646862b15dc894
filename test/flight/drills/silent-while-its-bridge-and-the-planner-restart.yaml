# op: [[44.5, "restart_bridge", 2], [53, "restart_planner", 0]]
site: {rows: 3, columns: 3}
fleet: {uavs: 2, battery_wh: 28}
clients: {count: 100}
faults: [{at_s: 44, kind: link_loss, uav: 2}]
