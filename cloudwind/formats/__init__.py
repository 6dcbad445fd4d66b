"""File readers: bytes in, a typed record out. Import the module of your format.

A reader raises `FormatError` for a file that it cannot read, and returns what it had to leave out as `notes`.
"""
