"""The words of data sheets: the names of columns, and units of measure and of money."""
