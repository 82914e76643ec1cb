"""Which topic carries which input, and which method of the controller takes it."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from edaemon.control import (
    LARGEST_BYTES,
    LARGEST_FORECAST_BYTES,
    Controller,
    Rejected,
    Reported,
    decode,
    parse_demand,
    parse_forecast,
    parse_prices,
    parse_reading,
    parse_state,
    time_field,
)
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.times import parse_time
from edaemon.model.wire import encode
from edaemon.service.inputs.mapping import translated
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
        controller, fleet, (_, payload, retained) = self._controller, self._controller.fleet, message
        if route.kind == "forecast":
            self._take_forecast(route, payload, now)
            return
        if route.kind == "state" and not payload:
            raise Rejected("malformed", "an empty message lifts no override; send {} for that")
        body: Any = translated(route.mapping, payload, LARGEST_BYTES) if route.mapping else decode(payload)
        if route.kind == "demand":
            controller.take_demand(parse_demand(fleet, body), now, retained=retained)
        elif route.kind == "mw":
            controller.take_reading(parse_reading(fleet, route.unit, body), now, retained=retained)
        elif route.kind == "state":
            state = parse_state(fleet.units[route.unit], body)
            ts = parse_time(body.get("ts")) if state.available is False else time_field(body, "ts")
            controller.set_state(route.unit, Reported(state, ts, now, retained))
        else:
            prices = parse_prices(fleet, body)
            ts = None if "ts" in prices else time_field(body, "ts")
            controller.set_prices({fuel: Reported(price, ts, now, retained) for fuel, price in prices.items()})

    def _take_forecast(self, route: _Route, payload: bytes, now: float) -> None:
        controller = self._controller
        if not payload:
            controller.planning.withdraw()
            return
        if route.mapping:
            try:
                payload = encode(translated(route.mapping, payload, LARGEST_FORECAST_BYTES))
            except (ValueError, RecursionError):
                raise Rejected("malformed", "the forecast holds a number that is not finite") from None
        controller.take_forecast(parse_forecast(controller.fleet, payload, controller.intake.allowed_mw), now)
