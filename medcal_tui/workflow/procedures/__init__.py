"""Which procedures a laboratory has: built in, its own, and handed out."""
