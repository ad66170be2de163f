"""What is due, what relied on a standard, and how a device has drifted."""
