"""All that gives routes. Importing this package loads no planner."""

from uav_deploy_ros.planning.registry import make_planner

__all__ = ["make_planner"]
