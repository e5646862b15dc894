site: {rows: 3, columns: 3}
fleet: {uavs: 2}
clients: {count: 4}
faults: [{at_s: 6, kind: downlink_loss, uav: 1}]
