"""Screens for the laboratory's own certificate numbers."""
