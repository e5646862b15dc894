"""A ROS domain for each run, so that two runs on one machine do not hear each other."""

import os
from contextlib import ExitStack

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.simulation.locks import claim

DOMAINS = range(102)
"""Higher domains use ports in Linux's ephemeral range."""


def claim_domain(held: ExitStack) -> int:
    """`ROS_DOMAIN_ID` (else 0) if no other run has it, else the first one that is free."""
    asked = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not asked.isdecimal() or int(asked) > 232:
        raise InputError(f"ROS_DOMAIN_ID is {asked!r}: set it to a number from 0 to 232")
    for domain in (int(asked), *DOMAINS):
        if claim(f"domain-{domain}", held):
            return domain
    raise RunError("every ROS domain is taken by another run: end one of them")
