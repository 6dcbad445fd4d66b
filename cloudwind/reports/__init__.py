"""Figures and HTML, from published products only."""
