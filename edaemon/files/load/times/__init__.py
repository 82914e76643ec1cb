"""From the columns that tell the time to each row's instant in UTC. `timeline.py` is the way in."""
