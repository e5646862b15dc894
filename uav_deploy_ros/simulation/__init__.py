"""The embedded autopilot, and the pace and drills of every simulator."""
