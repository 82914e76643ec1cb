"""Replays load curves through a real edaemon daemon."""
