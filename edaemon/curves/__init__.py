"""Piecewise quadratic curves and their exact merge. Compiled; knows nothing of power systems."""
