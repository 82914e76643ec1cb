"""The real plant as Modbus TCP devices on loopback, in real time. Start at run.py.

It uses neither the bridge's code nor pymodbus, so that a mistake in either cannot cancel itself out.
"""
