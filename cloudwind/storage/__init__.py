"""Repositories, ledgers, published copies and the catalog. Knows no meteorology."""
