"""Making rough terminals behave: bytes in, keys out, a laptop that stays awake, and a clean end."""
