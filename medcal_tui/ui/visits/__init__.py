"""Visits on screen: the list, the board, and finishing together."""
