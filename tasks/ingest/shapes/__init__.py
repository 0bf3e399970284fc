"""Turn a table of any layout into one with a row for each time and a column for each signal."""
