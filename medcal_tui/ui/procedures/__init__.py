"""Reading a procedure's method sheet, and confirming it."""
