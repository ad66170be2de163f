"""`medcal job`."""
