"""The logic of one bridge: what one vehicle is told, and how telemetry confirms it.

A command is repeated for 8 s before it has failed: every second, or a goto or a stop twice as
often. Of orders, targets and stops the newest stamp counts, and a stop wins a tie. An order that is
stamped over 60 s ahead is ignored.

- A takeoff arms, climbs straight up, and is done within 1 m of its height. A vehicle that fails on
  the ground is left disarmed in Hold.
- A target is flown in straight legs, each at the one speed that meets its arrival time, and is done
  within 2 m of its last waypoint. After 20 s without progress the vehicle is braked. A target is
  refused on the ground, in a takeoff, or with a point that is not a number, outside the area, below
  5 m or above the ceiling.
- A stop brakes, unless the vehicle is braking for its goal already, and is done after 1.4 s at
  rest. `/swarm/stop` lets a takeoff, a landing or a return go on. Reclaiming a vehicle that its
  pilot has left at rest in Hold is done in the same way.
- A landing or a return is done once the vehicle is disarmed.

Up to v1.15 PX4 announces a failsafe for a mere warning, and v1.14 also flags it in the heartbeat.
There the bridge believes only "entering Hold", a lost position or a change of mode.

A bridge exits once its vehicles are down and the planner has been silent for 30 s. A restarted one
picks up the flight from its `memory`. Only a resumed run adopts a vehicle that is already flying.
"""
