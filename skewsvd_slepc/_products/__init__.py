"""A product of our own for stored matrices, which reads each entry once for both its places."""
