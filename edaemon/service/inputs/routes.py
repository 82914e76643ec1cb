"""Which topic carries which input, and which method of the controller takes it."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from edaemon.control import LARGEST_BYTES, LARGEST_FORECAST_BYTES, Controller, Rejected, decode
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.service.inputs.mapping import translated, translated_forecast
from edaemon.service.mqtt import Incoming, Topics
from edaemon.service.settings import InputMapping

Kind = Literal["demand", "mw", "state", "prices", "forecast"]

_METERED = ("demand", "mw")


class _Route(NamedTuple):
    kind: Kind
    unit: int = -1
    mapping: InputMapping | None = None


class Routes:
    """The `meter_topics` may flood, so the `state_topics` must not wait behind them."""

    def __init__(
        self,
        controller: Controller,
        topics: Topics,
        reject: Callable[[str, Rejected], None],
        mappings: Sequence[InputMapping] = (),
    ) -> None:
        """Raises InputError for a mapping to a unit that is not in the fleet."""
        self._controller, self._reject = controller, reject
        own = {topics.demand: _Route("demand"), topics.prices: _Route("prices"), topics.forecast: _Route("forecast")}
        indices = {unit.id: index for index, unit in enumerate(controller.fleet.units)}
        for name, index in indices.items():
            own |= {topics.unit(name, "mw"): _Route("mw", index), topics.unit(name, "state"): _Route("state", index)}
        mapped: dict[str, list[_Route]] = {}
        for mapping in mappings:
            if mapping.unit_id is not None and mapping.unit_id not in indices:
                raise InputError(
                    f"inputs: {mapping.to} names the unit {shown(mapping.unit_id)}, which is not in fleet "
                    f"{controller.fleet.name}; {suggestion(mapping.unit_id, indices)}"
                )
            home = mapping.home(topics)
            mapped.setdefault(mapping.topic or home, []).append(own[home]._replace(mapping=mapping))
        # A message that holds a demand and readings gives the readings first.
        self._routes = {topic: [route] for topic, route in own.items()} | {
            topic: sorted(routes, key=lambda route: route.kind == "demand") for topic, routes in mapped.items()
        }
        others = [topic for topic in mapped if topic not in own]
        self.state_topics = (topics.every_unit("state"), topics.prices, topics.forecast, *filter(self.is_state, others))
        self.meter_topics = (
            topics.every_unit("mw"),
            *(each for each in others if not self.is_state(each)),
            topics.demand,
        )

    def is_state(self, topic: str) -> bool:
        return any(route.kind not in _METERED for route in self._routes.get(topic, ()))

    def largest_bytes(self, topic: str) -> int:
        is_forecast = any(route.kind == "forecast" for route in self._routes.get(topic, ()))
        return LARGEST_FORECAST_BYTES if is_forecast else LARGEST_BYTES

    def apply(self, message: Incoming, now: float) -> list[Kind]:
        """Returns the kinds of input that were accepted."""
        accepted = []
        if message.topic not in self._routes:
            reason = "the fleet has no unit with that id"
            self._reject(message.topic, Rejected("unknown_unit", reason))
        for route in self._routes.get(message.topic, ()):
            try:
                self._take(route, message, now)
            except Rejected as rejection:
                self._reject(message.topic, rejection)
            else:
                accepted.append(route.kind)
        return accepted

    def _take(self, route: _Route, message: Incoming, now: float) -> None:
        controller, mapping, (_, payload, retained) = self._controller, route.mapping, message
        if route.kind == "forecast":
            controller.take_forecast(translated_forecast(mapping, payload) if mapping and payload else payload, now)
            return
        if route.kind == "state" and not payload:
            raise Rejected("malformed", "an empty message lifts no override; send {} for that")
        body = translated(mapping, payload, LARGEST_BYTES) if mapping else decode(payload)
        if route.kind == "demand":
            controller.take_demand(body, now, retained=retained)
        elif route.kind == "mw":
            controller.take_reading(route.unit, body, now, retained=retained)
        elif route.kind == "state":
            controller.take_state(route.unit, body, now, retained=retained)
        else:
            controller.take_prices(body, now, retained=retained)
