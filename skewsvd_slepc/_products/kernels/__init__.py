"""The packed formats of one block of a matrix, and the C that fills and applies them."""
