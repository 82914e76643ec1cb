"""The parts of the log reader that a load file does not need."""
