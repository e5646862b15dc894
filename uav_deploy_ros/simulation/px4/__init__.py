"""Real PX4 SITL and Gazebo: finding them, starting them, and giving them faults."""
