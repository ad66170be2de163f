"""The demonstration, on a scratch database."""
