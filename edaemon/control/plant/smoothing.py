"""Takes a meter's noise out of its readings, without delaying a real change."""


def smoothed(level: float, mw: float, weight: float, noise_mw: float) -> float:
    """The level moves by `weight` of the way to a reading within the noise, and all the way to any other."""
    return level + weight * (mw - level) if abs(mw - level) <= noise_mw else mw
