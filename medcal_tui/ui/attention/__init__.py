"""The attention list on screen."""
