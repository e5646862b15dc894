# op: [[26, "crash_laptop", 4], [46.5, "return", 0]]
site: {rows: 3, columns: 3}
fleet: {uavs: 1}
clients: {count: 4}
faults: [{at_s: 17.5, kind: link_loss, uav: 1}]
