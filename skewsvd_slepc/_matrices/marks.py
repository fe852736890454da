"""Attributes of a Mat that say what it was, before it became real and of double precision."""

IMAGINARY = "skewsvd.imaginary"  # the original is i times this matrix
SINGLE = "skewsvd.single"
LABELS = "skewsvd.labels"  # of the rows, on rank 0
