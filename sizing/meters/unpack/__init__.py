"""Step 1: turn archives, workbooks and any encoding into UTF-8 text."""
