"""A PostgreSQL server as the place where databases meet. Only `address` may be imported without psycopg."""
