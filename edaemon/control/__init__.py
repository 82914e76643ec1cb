"""The controller: events and times in, decisions out. No I/O, no clock, no threads."""
