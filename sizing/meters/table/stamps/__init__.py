"""When each row of a table is: its dates and times, numbered intervals, and interval bounds."""
