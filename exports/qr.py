"""QR codes, as rows of modules that a template draws."""


def modules(text: str) -> list[str]:
    """`1` is dark. The quiet zone is the template's to leave."""
    import segno

    code = segno.make_qr(text, error="m", encoding="utf-8", eci=not text.isascii())
    return ["".join(map(str, row)) for row in code.matrix]
