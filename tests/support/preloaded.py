"""What the process that daemons are forked from does once for all of them."""

import contextlib
import io
import tempfile

import edaemon
import edaemon.cli.main
import edaemon.service.daemon
from edaemon.control.policy import Policy
from edaemon.control.steering.kernels import warm_up

with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
    warm_up(edaemon.load_fleet("multifuel-10"), Policy())
    edaemon.merged_table(edaemon.load_fleet("multifuel-10"), cache_dir=folder).dispatch(2700)
