"""A batch's results as a table: chosen fields, sorted, in pages, with totals."""
