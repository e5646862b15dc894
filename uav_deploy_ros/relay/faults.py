"""What is wrong with a node, in words for the crew and the log."""

from uav_deploy_ros.relay.records import BASE_NODE, Record


def fault_text(fault: Record) -> str:
    body = fault.body
    if "runs" in body and body["node"] == BASE_NODE:
        return (
            "Two relays both claim to be the base, node 0. Give the UAV its own number. Its "
            "messages are passed on, but where they were heard is not known."
        )
    if "runs" in body:
        return (
            f"Two relays are both node {body['node']}. Give each a number of its own. Their "
            "messages are passed on, but where they were heard is not known."
        )
    whose = "A store" if body["node"] is None else f"The store of node {body['node']}"
    if body["lost"] is None:
        cost = "Nothing in it could be read or counted"
    else:
        cost = f"Records damaged: {body['damaged']}, of which lost: {body['lost']}"
    if body["lost"] != 0:
        cost += ". Any of them may be a message, and those that another node has come back"
    return (
        f"{whose} was damaged, and is mended. {cost}. The old files are in its {body['kept_in']}/."
    )
