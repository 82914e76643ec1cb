"""Which topic carries which input, and which method of the controller takes it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, assert_never

from edaemon.control import LARGEST_BYTES, LARGEST_FORECAST_BYTES, METERED, Controller, Kind, Rejected, decode
from edaemon.service.inputs.mapping import translated, translated_forecast
from edaemon.service.inputs.meters import MeterMemory
from edaemon.service.mqtt import Incoming, Topics
from edaemon.service.settings import InputMapping

_SITE_KINDS: tuple[Kind, ...] = ("demand", "prices", "forecast")
_UNIT_KINDS: tuple[Kind, ...] = ("state", "mw", "potential_mw", "soc")


class _Route(NamedTuple):
    kind: Kind
    unit: int = -1
    mapping: InputMapping | None = None


class Routes:
    """The `meter_topics` may flood, so the `state_topics` must not wait behind them. Neither has the units' own."""

    def __init__(
        self,
        controller: Controller,
        topics: Topics,
        reject: Callable[[str, Rejected], None],
        mappings: Sequence[InputMapping] = (),
        memory: MeterMemory | None = None,
    ) -> None:
        """The mappings must have been checked against the fleet."""
        self._controller, self._reject = controller, reject
        self._memory = memory or MeterMemory(mappings, controller.policy)
        own = {getattr(topics, kind): _Route(kind) for kind in _SITE_KINDS}
        indices = controller.places
        own |= {topics.unit(name, kind): _Route(kind, index) for name, index in indices.items() for kind in _UNIT_KINDS}
        mapped: dict[str, list[_Route]] = {}
        for mapping in mappings:
            home = mapping.home(topics)
            mapped.setdefault(mapping.topic or home, []).append(own[home]._replace(mapping=mapping))
        # A message that holds a demand and readings gives the readings first.
        self._routes = {topic: [route] for topic, route in own.items()} | {
            topic: sorted(routes, key=lambda route: route.kind == "demand") for topic, routes in mapped.items()
        }
        self._own, self.topics = own, frozenset(self._routes)
        # A broker may refuse a topic that its access rules lack, so a fleet asks only for kinds that it can have.
        self.reading_kinds = tuple(kind for kind in _UNIT_KINDS if kind in METERED and self.of_units(kind))
        named = [*(getattr(topics, kind) for kind in _SITE_KINDS), *(topic for topic in mapped if topic not in own)]
        self.state_topics = tuple(topic for topic in named if self.is_state(topic))
        self.meter_topics = tuple(topic for topic in named if not self.is_state(topic))

    def of_units(self, kind: Kind) -> list[str]:
        """The own topic of each unit that can have that input."""
        return [topic for topic, route in self._own.items() if route.kind == kind and self._can_have(route)]

    def _can_have(self, route: _Route) -> bool:
        filed = self._controller.filed
        if route.kind == "soc":
            return 0 <= route.unit - len(filed.units) < len(filed.storage)
        return route.kind != "potential_mw" or self._controller.fleet.units[route.unit].renewable

    def topics_of(self, kind: Kind) -> list[str]:
        return [topic for topic, routes in self._routes.items() if any(route.kind == kind for route in routes)]

    def in_order(self, retained: Sequence[Incoming]) -> list[Incoming]:
        """States come first and the demand last, whatever order the broker chose.

        Breakers come before the units' own states, so that a closed one lifts no lock-out. They come again after
        those, so that none of those closes an open one.
        """
        own_states, demands = set(self.of_units("state")), set(self.topics_of("demand"))
        breakers = set(self.topics_of("state")) - own_states

        def rank(message: Incoming) -> tuple[bool, bool]:
            return not self.is_state(message.topic), message.topic in demands

        first = [each for each in retained if each.topic in breakers]
        states = [each for each in retained if each.topic in own_states]
        rest = [each for each in retained if each.topic not in breakers and each.topic not in own_states]
        others = [each for each in rest if each.topic not in self._routes]  # a handover is older news than any state
        inputs = sorted((each for each in rest if each.topic in self._routes), key=rank)
        return [*others, *first, *states, *(first if states else ()), *inputs]

    def is_state(self, topic: str) -> bool:
        return any(route.kind not in METERED for route in self._routes.get(topic, ()))

    def largest_bytes(self, topic: str) -> int:
        is_forecast = any(route.kind == "forecast" for route in self._routes.get(topic, ()))
        return LARGEST_FORECAST_BYTES if is_forecast else LARGEST_BYTES

    def apply(self, message: Incoming, now: float) -> list[Kind]:
        """Returns the kinds of input that were accepted."""
        if message.topic not in self._routes:
            self._reject(message.topic, Rejected("unknown_unit", "the fleet has no unit with that id"))
        return [route.kind for route in self._routes.get(message.topic, ()) if self._try(route, message, now)]

    def repeat_standing(self, now: float) -> None:
        """Call it often. A meter that speaks only on a change is taken to have said the same again."""
        for mapping, message in self._memory.due(now):
            for route in self._routes.get(message.topic, ()):
                is_off = route.kind == "mw" and not self._controller.actual.conditions.available[route.unit]
                if route.mapping == mapping and not is_off:  # a value from before a trip does not stand
                    self._try(route, message, now, is_repeat=True)

    def _try(self, route: _Route, message: Incoming, now: float, *, is_repeat: bool = False) -> bool:
        standing = route.mapping if route.mapping and route.mapping.on_change else None
        message = message._replace(retained=False) if standing else message
        if standing:
            self._memory.keep(standing, message, now)
        try:
            self._take(route, message, now)
        except Rejected as rejection:
            if route.mapping and route.mapping.part and rejection.cause != "stale":
                rejection.reason += f" (in a message for the part {route.mapping.part})"
            # A repeat, or a part that waits for another, is not rejected for its own fault.
            is_dropped = standing is not None and not is_repeat and rejection.cause != "stale"
            if standing and is_dropped:
                self._memory.drop(standing)
            self._controller.note_rejection(
                route.kind, route.unit, rejection, now, retained=message.retained, is_only_value=is_dropped
            )
            self._reject(message.topic, rejection)
            return False
        return True

    def _take(self, route: _Route, message: Incoming, now: float) -> None:
        controller, (kind, unit, mapping), (_, payload, retained) = self._controller, route, message
        if kind == "forecast":
            controller.take_forecast(translated_forecast(mapping, payload) if mapping and payload else payload, now)
            return
        if kind == "state" and not payload:
            raise Rejected("malformed", "an empty message changes nothing; to lift the unit's overrides, send {}")
        is_set = kind == "state" and controller.fleet.units[unit].commitment is not None
        body = translated(mapping, payload, LARGEST_BYTES, is_set=is_set) if mapping else decode(payload)
        if mapping is None or mapping.part is None:
            self._hand_on(route, body, now, retained=retained)
        elif (total := self._memory.summed(mapping, body, now, retained=retained)) is not None:
            try:
                self._hand_on(route, total, now, retained=retained)
            except Rejected:
                self._memory.take_back_part()
                raise

    def _hand_on(self, route: _Route, body: object, now: float, *, retained: bool) -> None:
        controller, (kind, unit, mapping) = self._controller, route
        assert kind != "forecast"
        match kind:
            case "demand":
                controller.take_demand(body, now, retained=retained)
            case "mw" | "potential_mw":
                controller.take_reading(kind, unit, body, now, retained=retained)
            case "soc":
                controller.take_soc(unit, body, now, retained=retained)
            case "state":
                controller.take_state(unit, body, now, retained=retained, is_mapped=mapping is not None)
            case "prices":
                controller.take_prices(body, now, retained=retained)
            case _:
                assert_never(kind)
