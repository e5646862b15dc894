"""Real PX4 SITL and Gazebo: finding them, starting them, and giving them faults.

The world is flat ground at the mission's base, or the mission's terrain, with the base, the pads
and the cells marked, and the wind of `site.wind`. Each run claims a Gazebo partition of its own.
"""
