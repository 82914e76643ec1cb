"""What a plant's real outputs cost, and what edaemon's would have. Start at ledger.py."""

from edaemon.savings.from_history import history_savings
from edaemon.savings.from_log import log_savings
from edaemon.savings.report import report
from edaemon.savings.wording import by_day, by_unit, statements, totals, verdict

__all__ = ["by_day", "by_unit", "history_savings", "log_savings", "report", "statements", "totals", "verdict"]
