"""A small pglib-uc instance with one unit of each kind."""


def thermal(**keys):
    return {
        "must_run": 0,
        "power_output_minimum": 10,
        "power_output_maximum": 50,
        "ramp_up_limit": 20,
        "ramp_down_limit": 25,
        "ramp_startup_limit": 15,
        "ramp_shutdown_limit": 18,
        "time_up_minimum": 3,
        "time_down_minimum": 2,
        "power_output_t0": 30,
        "unit_on_t0": 1,
        "time_up_t0": 5,
        "time_down_t0": 0,
        "startup": [{"lag": 2, "cost": 100}],
        "piecewise_production": [{"mw": 10, "cost": 200}, {"mw": 50, "cost": 1000}],
    } | keys


OFF = {"unit_on_t0": 0, "power_output_t0": 0, "time_up_t0": 0, "time_down_t0": 7}
INSTANCE = {
    "time_periods": 2,
    "demand": [70, 90],
    "reserves": [7, 9],
    "thermal_generators": {
        "On": thermal(),
        "Off": thermal(**OFF, startup=[{"lag": 2, "cost": 100}, {"lag": 8, "cost": 250}]),
        "Base": thermal(must_run=1),
    },
    "renewable_generators": {
        "Wind": {"power_output_minimum": [0, 0], "power_output_maximum": [12, 4]},
        "Hydro": {"power_output_minimum": [3, 5], "power_output_maximum": [3, 5]},
    },
}
