"""The columns beside the load: a renewable's power, a price, or reserve."""
