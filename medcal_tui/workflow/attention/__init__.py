"""What needs a person's decision: certificates in doubt, and work that is stuck."""
