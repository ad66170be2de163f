"""The laboratory's own consecutive certificate numbers, which cannot collide offline."""
