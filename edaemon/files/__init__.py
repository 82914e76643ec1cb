"""Readers for the files users bring, and the bundled test systems."""
