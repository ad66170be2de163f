"""The job list, starting a job, and its Details, Readings and Budget tabs."""
