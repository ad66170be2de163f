"""A job as finished documents: the certificate, the raw record and the CSV files."""

from exports.document import Document, Fields, Paragraph, Section, Table, Words, lines
from exports.files import WouldOverwrite

__all__ = ["Document", "Fields", "Paragraph", "Section", "Table", "Words", "WouldOverwrite", "lines"]
