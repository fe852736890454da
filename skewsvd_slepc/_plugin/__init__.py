"""Adapts the search to SLEPc's solver classes, as their type sslbd."""

# The bridges of all releases look for it here, to learn whether they are out of date.
from .._bridge import cache as cache
