"""Missions that hold station over users, from a plan of `uav-deploy place`."""
