"""Drives a controller by hand, with payloads as they would arrive."""

import contextlib
import json

import edaemon
from edaemon.control.controller import Controller
from edaemon.control.policy import Policy
from edaemon.service.inputs.routes import Routes
from edaemon.service.jobs.tables import provide_table
from edaemon.service.mqtt.client import Incoming
from edaemon.service.mqtt.topics import Topics

NOW = 1_800_000_000.0  # 2027-01-15T08:00:00Z


def encoded(body):
    return body if isinstance(body, bytes) else json.dumps(body).encode()


def controller_for(data, profile=None, now=NOW, **policy):
    controller = Controller(edaemon.parse_fleet(data), Policy(**policy), now, profile)
    with contextlib.suppress(edaemon.NoTableError):
        provide_table(controller.steering, None)
    return controller


def _raise(_topic, rejection):
    raise rejection


def tell(controller, topic, body, now=NOW, retained=False):
    """The topic is given without `edaemon/<site>/`. Raises Rejected."""
    Routes(controller, Topics("x"), _raise).apply(Incoming(f"edaemon/x/{topic}", encoded(body), retained), now)


def step(controller, now=NOW):
    """The setpoints, if a dispatch is due and has something to say."""
    due = controller.policy.clock == "message" or controller.timing.is_due(now)
    job = controller.dispatch_job(now) if due else None
    return job and controller.issue(job, job.run())


def send(controller, body, now=NOW, retained=False):
    tell(controller, "demand", body, now, retained)
    return step(controller, now)


def outputs(setpoints):
    return {name: round(unit.mw, 6) for name, unit in setpoints.dispatch.units.items()}


def forecast(controller, mws, now=NOW, **fields):
    body = {"start": NOW, "step_minutes": 60, "mw": mws} | fields
    controller.take_forecast(encoded(body), now)


def replan(controller, now=NOW):
    """The schedule, if one was due and there is something to plan."""
    if job := controller.plan_job(now):
        controller.planning.adopt(job.run())
        return controller.planning.plan.body
    return None


def run(controller, demands, step_s=300):
    """The dispatches for a demand at each step, which the checker has passed as one run."""
    dispatches = []
    for number, demand in enumerate(demands):
        replan(controller, NOW + number * step_s)
        dispatches.append(send(controller, demand, NOW + number * step_s).dispatch)
    assert edaemon.check(controller.fleet, {"periods": [each.to_dict() for each in dispatches]}) == []
    return dispatches
