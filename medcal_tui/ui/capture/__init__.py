"""Instruments on screen: the Devices page, and capture on the Readings tab."""
