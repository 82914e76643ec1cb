"""Drives a controller by hand, with payloads as they would arrive."""

import contextlib
import json

import edaemon
from edaemon.control.controller import Controller
from edaemon.control.forecast import parse_forecast
from edaemon.control.messages import parse_demand
from edaemon.control.policy import Policy
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.table import rows_for

NOW = 1_800_000_000.0  # 2027-01-15T08:00:00Z


def encoded(body):
    return body if isinstance(body, bytes) else json.dumps(body).encode()


def controller_for(data, profile=None, **policy):
    dispatcher, rows = Dispatcher(edaemon.parse_fleet(data)), None
    with contextlib.suppress(edaemon.NoTableError):
        rows = rows_for(dispatcher, None)
    return Controller(dispatcher, rows, Policy(**policy), NOW, profile)


def send(controller, body, now=NOW, retained=False):
    order = controller.accept(parse_demand(controller.fleet, encoded(body)), now, retained=retained)
    request, steering = controller.request(order, now), controller.steering
    return request and controller.decide(
        request, steering.look_up(request.situation) or steering.solve(request.situation)
    )


def forecast(controller, mws, now=NOW, **fields):
    body = {"start": NOW, "step_minutes": 60, "mw": mws} | fields
    controller.expect(parse_forecast(controller.fleet, encoded(body), controller.intake.believed), now)


def replan(controller, now=NOW):
    """The schedule, if one was due and there is something to plan."""
    if job := controller.plan_job(now):
        controller.planning.adopt(job.run(controller.dispatcher, cores=2))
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
