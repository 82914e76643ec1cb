"""The names of one site's topics."""

import re
from urllib.parse import quote

# The level separator, the wildcards, the escape itself, and code points that brokers may refuse.
_NONCHARACTERS = "".join(chr(plane << 16 | low) for plane in range(17) for low in (0xFFFE, 0xFFFF))
RESERVED = re.compile(f"[/+#%\x00-\x1f\x7f-\x9f\ufdd0-\ufdef{_NONCHARACTERS}]")


class Topics:
    def __init__(self, site: str, *, advises: bool = False) -> None:
        """All that a daemon publishes while it only `advises` is under `advice`."""
        self._root = f"edaemon/{site}"
        own = f"{self._root}/advice" if advises else self._root
        self.demand = f"{self._root}/demand"
        self.setpoints = own if advises else f"{own}/setpoints"
        self.status = f"{own}/status"
        self.errors = f"{own}/errors"
        self.forecast = f"{self._root}/forecast"
        self.schedule = f"{own}/schedule"
        self.prices = f"{self._root}/prices"
        self.handover = f"{self._root}/handover"
        self.retained = (self.setpoints, self.status, self.schedule)

    def owns(self, topic: str) -> bool:
        return topic.startswith(f"{self._root}/")

    def instance(self, name: str) -> str:
        return f"{self._root}/instances/{name}/status"

    def every_unit(self, leaf: str) -> str:
        return f"{self._root}/units/+/{leaf}"

    def unit(self, unit_id: str, leaf: str) -> str:
        return f"{self._root}/units/{RESERVED.sub(lambda match: quote(match[0], safe=''), unit_id)}/{leaf}"
