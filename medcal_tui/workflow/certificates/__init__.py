"""The life of a certificate: draft, checked, issued, amended."""
