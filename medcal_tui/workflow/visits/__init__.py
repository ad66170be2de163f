"""A visit to a customer: its devices, what was agreed, and finishing them together."""
