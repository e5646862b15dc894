"""Missions in which one UAV stops at each point of a plan of `uav-deploy hover`."""
