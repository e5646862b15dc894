"""How long the flight waits for each thing, and other limits. `docs/safety.md` mirrors these."""

FIRM_HOLD_S = 60.0
"""Later than this, a UAV that needs a battery leaves even a held swarm."""
STUCK_S = 20.0
"""Without following its goto or its stop."""
OUT_OF_STEP_S = 0.9
STRIKES = 3
JAMMED_S = 4.0
"""Waiting on UAVs that are going nowhere."""
BLOCKED_S = 20.0
"""Waiting on a UAV that is at rest in the way, but has somewhere to go."""
NO_LINKED_WAY_S = 50.0
NO_WAY_S = 90.0
STORE_WAY_S = 60.0
RETURN_WAIT_S = 180
"""The most by which a vehicle's own return is put off, so that it meets no other's."""
TRIP_TIMES = 2.0
"""A ferry is given up after this many times as long as its trip should take."""
PAD_TAKEN_S = 45.0
LAUNCH_S = 300.0
KEEP_CLEAR_S = 10.0
"""Between the operator's word and a takeoff from the field."""
RELAUNCH_S = 90.0
SWAP_S = {False: 1800.0, True: 60.0}
"""Beyond the usual time of a swap, by whether the crew is simulated."""
PLAN_S = 30.0
REPORTS_S = 5.0
"""For client reports, before a slot is planned without them."""
RETRY_S, TRIES = 5.0, 6
"""Between plans that find no safe way, and how many in a row end the mission."""
AIRCRAFT_S = 1800.0
ZONE_S = 1800.0
"""For a zone over a parked UAV to be lifted."""
TAKEOVER_S = 30.0
MONITOR_SILENT_S = 5.0
NODE_DEAD_S = 30.0
COUNTED_ON_S = 120.0
"""For this long the mission counts on getting a UAV back from its pilot or its failsafe, or
after an aircraft has passed."""
LAST_CHARGE = 0.085
"""PX4's own return begins at 7%, and nothing checks its way."""
GO_ALONG = 0.12
"""When one UAV leaves a chain for a battery, so do those within this share of a battery of it."""
