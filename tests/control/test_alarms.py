import contextlib
import itertools

from edaemon.control.rejection import Rejected
from tests.support.control import NOW, controller_for, send, tell
from tests.support.fleets import a_and_b


def statuses(controller, demands, first=0):
    """Each status that differs from the one before, with a demand every second."""
    found = []
    for second, mw in enumerate(demands, first):
        send(controller, mw, NOW + second)
        if (status := controller.status(NOW + second)) not in found[-1:]:
            found.append(status)
    return found


def test_a_demand_that_wobbles_about_the_capacity_raises_one_alarm_which_clears_after_an_interval():
    controller = controller_for(a_and_b())
    (status,) = statuses(controller, [200.5, 199.5, 201, 199] * 50)
    assert status.reasons == (
        "0.5 MW short: the units can produce no more than 200 MW; start a unit, lift a derate or shed load",
    )
    assert [each.state for each in statuses(controller, [199] * 290, 200)] == ["degraded"]
    assert [each.state for each in statuses(controller, [199] * 20, 490)] == ["degraded", "ok"]


def test_an_alarm_whose_cause_has_clearly_gone_clears_at_once_unless_it_keeps_returning():
    found = statuses(controller_for(a_and_b()), [220, 100] * 20)
    assert [each.state for each in found] == ["degraded", "ok", "degraded", "ok", "degraded"]


def test_a_figure_that_jumps_is_told_at_once_and_one_that_drifts_after_an_interval():
    found = statuses(controller_for(a_and_b()), [202, 250, 251, 205, *[209] * 400])
    assert [each.reasons[0].split()[0] for each in found] == ["2", "50", "5", "9"]


def test_a_meter_that_is_rejected_every_other_time_does_not_make_the_state_flicker():
    controller, states = controller_for(a_and_b()), []
    for second in range(100):
        with contextlib.suppress(Rejected):
            tell(controller, "units/A/mw", 50 if second % 2 else -50 - second / 100, NOW + second)
        states += statuses(controller, [50], second)
    assert len(list(itertools.groupby(states))) == 5
