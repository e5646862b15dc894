site: {rows: 4, columns: 4, cell_spacing_m: 60}
fleet: {uavs: 3, height_m: 40, link_range_m: 100.0, firmware: v1.16, battery_wh: 150}
clients: {count: 15, known: true}
planner: {name: epsilon-greedy, stacking: false}
end: {time_limit_s: 80}
seed: 375
faults:
- {at_s: 123.0, kind: bad_link, loss: 0.1, delay_s: 0.0, duration_s: 20}
- {at_s: 132.5, kind: pilot, uav: 1, duration_s: 6}
