"""The state folder: what the daemon keeps there, and how it is read back."""

from edaemon.service.store.database import FILE_NAME
from edaemon.service.store.history import Entry, Selection, read_history, sample_history
from edaemon.service.store.lock import exclusively
from edaemon.service.store.store import Store
from edaemon.service.store.writer import StateWriter

__all__ = ["FILE_NAME", "Entry", "Selection", "StateWriter", "Store", "exclusively", "read_history", "sample_history"]
