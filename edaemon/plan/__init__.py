"""Schedules: the least-cost outputs over many periods, tied together by ramps."""
