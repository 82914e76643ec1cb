"""A plant with governors, lag, clouds and imperfect meters, stepped every second. Start at run.py."""
