"""Registers of devices and of standards, from the spreadsheets in which laboratories keep them."""
