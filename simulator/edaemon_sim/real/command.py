"""`edaemon-sim replay --plant real`, once its flags have been read."""

from edaemon.cli.common import note
from edaemon.cli.progress import progress_bar
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.readable import duration
from edaemon.model.wire import Json
from edaemon.service.mqtt import BrokerAddress
from edaemon_sim.real.links import own_daemon
from edaemon_sim.real.run import MOST_DAYS, RealReplay


def check_replay(job: RealReplay) -> None:
    """Raises InputError."""
    names = [unit.id for unit in job.fleet.units if not unit.renewable] + [each.id for each in job.fleet.exchanges]
    if job.isochronous is not None and job.isochronous not in names:
        raise InputError(
            f"--isochronous {shown(job.isochronous)} is no unit with a governor; {suggestion(job.isochronous, names)}"
        )
    minutes = sum(point.minutes for point in job.load)
    if not 1 <= minutes <= MOST_DAYS * 1440:
        raise InputError(
            f"the load lasts {duration(60 * minutes)}, and --plant real steps every second; "
            f"give it from a minute to {MOST_DAYS} days of load"
        )


async def replay_real(job: RealReplay, broker: BrokerAddress | None, fleet_source: str) -> Json:
    length = duration(60 * sum(point.minutes for point in job.load))
    how = f"over {broker}, in real time; --direct is quicker" if broker else "directly"
    note(f"replaying {length} through {job.fleet.name} on a real plant, {how}")
    with progress_bar("replaying") as show:
        if broker is None:
            return await job.drive(job.simulated_time(), lambda done: show(done, ""))
        settings, ids = {"fleet": fleet_source, "http.port": 0, **job.settings}, job.fleet.output_ids
        may_cut = any(each.kind == "broker-outage" for each in job.scenarios)
        async with own_daemon(broker, settings, ids, note, may_cut=may_cut) as link:
            return await job.drive(link, lambda done: show(done, ""))
