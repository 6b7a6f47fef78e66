"""From the time stamps of a table to values on an even clock."""
