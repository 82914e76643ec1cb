"""How large a fleet or a table may be. Within these, time and memory stay bounded; beyond, it is refused."""

from edaemon.files.text import MEGABYTE

FLEET_BYTES = 16 * MEGABYTE
UNITS = 10_000
UNITS_WITH_LOSSES = 500  # B is dense, and so is the work on it
AREAS = 100
BATTERIES = 100
START_COSTS_PER_UNIT = 100
SEGMENTS_PER_UNIT = 100
ZONES_PER_UNIT = 100
POINTS_PER_CURVE = 1_000
RIPPLES_PER_UNIT = 10_000
RIPPLES_PER_FLEET = 1_000_000
CURVE_PARTS_PER_FLEET = 500_000  # segments, points and zones together

TABLE_BYTES = 128 * MEGABYTE
TABLE_ROWS = 3_000_000
TABLE_CELLS = 20_000_000
WORKBOOK_UNPACKED_BYTES = 200 * MEGABYTE

# Past these, double precision could no longer balance to a watt or rank two costs.
MW = 1e6
COEFFICIENT = 1e15
EXPONENT = 50.0
POINT_SPACING_MW = 1e-7
