"""The static site: pages and pictures as bytes, which the pipeline writes. It needs no server and no network."""

from cloudwind.reports._site.front import front_page
from cloudwind.reports._site.page import source_page
from cloudwind.reports._site.summary import Summary

# Raise this when pages change within one version of cloudwind, so that stores draw them again.
DESIGN_VERSION = 1

__all__ = ["DESIGN_VERSION", "Summary", "front_page", "source_page"]
