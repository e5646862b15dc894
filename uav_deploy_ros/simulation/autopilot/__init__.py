"""The parts of the embedded autopilot, `simulation.vehicle`. It copies PX4 and is not PX4."""
