"""The parts of the load reader, in the order in which `load_reader.py` uses them.

    table     bytes become named columns over rows of data
    columns   each column is given its part: load, time, series or none
    values    a column's cells become numbers in one unit
    times     each row gets its instant in UTC
    periods   rows become periods, each with a mean power
    series    the columns beside the load get a value for each of those periods

`text` says what one cell or one name means, for all of these. Three rules hold throughout:

- What the content shows counts for more than what a name suggests.
- A choice is made for a whole column, never cell by cell.
- What the file leaves open stops the reader, and the message names the flag that settles it.
"""
