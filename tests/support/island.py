"""The bundled island: its series, replays of it on the real plant, and steady meters for a daemon that runs it."""

import threading
from dataclasses import replace

import edaemon
from edaemon.files import bundled
from edaemon.files.load.options import LoadOptions
from edaemon.files.load_reader import inspect_for
from edaemon_sim.real.run import RealReplay
from edaemon_sim.scenarios import read_scenario
from edaemon_sim.series import part

SETS = ("DG1", "DG2", "DG3", "DG4")


def island_series(path=None):
    fleet = edaemon.load_fleet("island")
    reading = inspect_for(fleet, path or bundled.path("island", ".csv"), None, LoadOptions())
    return fleet, reading.unbroken(), reading.extras


def island_replay(seed, first_hour, hours, scenarios=(), *, largest_unit=False, **keywords):
    fleet, load, extras = island_series()
    fleet, periods = (
        replace(fleet, reserve=replace(fleet.reserve, largest_unit=largest_unit)),
        slice(first_hour, first_hour + hours),
    )
    read = [read_scenario(text, fleet, [], hours, is_real=True) for text in scenarios]
    keywords = {"has_forecast": False, "extras": part(extras, periods)} | keywords
    return RealReplay(fleet, load[periods], seed=seed, scenarios=read, **keywords)


class Meters:
    """Publishes `mws` and the charge again and again. A set that is not in `mws` reads zero."""

    def __init__(self, plant, mws, soc=0.6, period_s=0.05):
        self.mws, self.soc, self._plant, self._period_s = dict(mws), soc, plant, period_s
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._publish)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _publish(self):
        while True:
            for name, mw in (dict.fromkeys(SETS, 0.0) | self.mws).items():
                self._plant.send(name if name == "demand" else f"units/{name}/mw", mw)
            if self.soc is not None:
                self._plant.send("units/BAT/soc", self.soc)
            if self._stop.wait(self._period_s):
                return
