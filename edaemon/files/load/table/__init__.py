"""From the bytes of a file to named columns over rows of data, with one time in each row."""
