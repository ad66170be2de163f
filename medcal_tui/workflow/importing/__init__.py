"""Reading people's files into jobs and registers."""
