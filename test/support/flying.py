"""How the bridge's tests give orders and wait, whatever the driver is connected to."""

from uav_deploy_ros.mission.file.schema import Fault
from uav_deploy_ros.model.autopilot import Command
from uav_deploy_ros.model.vehicle import Order, Progress, Target, Waypoint

STEP_S = 0.5


class Flying:
    """Mixed into a class with the attributes of `WiredUav`, an `inject` and a `wait(seconds)`."""

    planner_alive = True

    @property
    def checks(self):
        return self.driver.checks

    def until(self, condition, seconds=300):
        deadline_s = self.now_s + seconds
        while not condition():
            assert self.now_s < deadline_s, (self.state, self.checks, self.events)
            self.wait(STEP_S)

    def finish(self):
        self.until(lambda: self.state.progress >= Progress.DONE)
        return self.state.progress

    def do(self, action):
        self.wait(STEP_S)
        self.order(Order(self.now_s, action))

    def go(self, *places_m, seconds=0.0):
        self.wait(STEP_S)
        waypoints = tuple(Waypoint(place_m, self.now_s + seconds) for place_m in places_m)
        target = Target(self.now_s, waypoints)
        self.target(target)
        return target

    def suffer(self, kind, seconds=None):
        fault = Fault(at_s=self.now_s, uav=self.uav, kind=kind, duration_s=seconds)
        self.inject(fault)
        return fault

    def verbs(self, since_s=0.0):
        return [r.verb for at_s, r in self.sent if at_s >= since_s and isinstance(r, Command)]

    def said(self, words):
        return any(words in event.text for event in self.events)

    def check(self, name):
        return next(check for check in self.checks if check.name == name)
