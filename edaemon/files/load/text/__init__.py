"""What one cell or one column name means: a stamp, a date, a zone, a part of a time, or a unit."""
