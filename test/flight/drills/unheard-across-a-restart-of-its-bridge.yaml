# op: [[60.0, "hold", 0], [66.0, "restart_bridge", 2], [300.0, "land", 0]]
fleet: {uavs: 2, battery_wh: 28, link_loss_s: 20}
clients: {count: 600, known: true}
faults:
- {at_s: 61.0, kind: downlink_loss, uav: 2}
