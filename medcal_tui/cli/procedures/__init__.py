"""Commands on a procedure alone, with no database."""
