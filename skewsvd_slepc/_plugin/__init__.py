"""The SVD and EPS types."""

# The bridges of all releases look for it here, to learn whether they are out of date.
from .._bridge import cache as cache
