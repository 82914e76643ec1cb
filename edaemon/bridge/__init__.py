"""Joins Modbus TCP devices to a site's topics. Start at bridge.py.

The commands import from its modules directly, so that a map can be read where pymodbus is not installed.
"""
