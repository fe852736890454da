"""The skewsvd command."""
