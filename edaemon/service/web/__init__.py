"""The read-only HTTP server: the status page, its state as JSON, and the gauges."""

from edaemon.service.web.gauges import Gauges
from edaemon.service.web.hosts import is_loopback
from edaemon.service.web.http import serve_http
from edaemon.service.web.state import Page
from edaemon.service.web.stream import PageStream

__all__ = ["Gauges", "Page", "PageStream", "is_loopback", "serve_http"]
