"""Text for CSV files that spreadsheets will open."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def safe_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula. Not for numbers."""
    return f"'{text}" if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS) else text
