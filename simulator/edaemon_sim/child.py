"""The `edaemon` command, stopped by the end of its standard input, so that it cannot outlive a replay."""

import os
import signal
import threading

from edaemon.cli.main import main


def _stop_with_parent() -> None:
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    main()
