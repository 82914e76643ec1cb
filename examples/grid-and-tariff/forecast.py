"""Prints an hourly table of one day as a forecast for today and tomorrow.

Usage: python forecast.py FLEET DAY.csv ZONE
"""

import json
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import edaemon

DAYS = 2

fleet_file, day_file, zone = sys.argv[1:]
day = edaemon.read_forecast(day_file, edaemon.load_fleet(fleet_file))
if day["minutes"] != [60] * 24:
    sys.exit(f"{day_file}: this script needs 24 hourly rows, from midnight")

midnight = datetime.now(ZoneInfo(zone)).replace(hour=0, minute=0, second=0, microsecond=0)
forecast = {
    "start": midnight.isoformat(),
    "step_minutes": 60,
    "mw": day["demands_mw"] * DAYS,
    "units": {unit: {"p_max": limits["p_max"] * DAYS} for unit, limits in (day["limits"] or {}).items()},
    "prices": {name: prices * DAYS for name, prices in (day["prices"] or {}).items()},
}
print(json.dumps(forecast))
