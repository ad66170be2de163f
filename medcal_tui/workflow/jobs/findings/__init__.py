"""What is amiss in a job, and may stand only with an explanation."""
