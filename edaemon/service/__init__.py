"""The asyncio shell around the controller. Start at daemon.py.

Other layers import from its packages directly, so that `edaemon history` does not load a web server.
"""
