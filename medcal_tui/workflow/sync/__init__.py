"""Exchanging records between databases, and settling conflicts."""
