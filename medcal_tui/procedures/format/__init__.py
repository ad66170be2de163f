"""A file becomes a Procedure, or a list of its errors."""
