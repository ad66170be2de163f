"""A job: its details, readings, progress and findings."""
