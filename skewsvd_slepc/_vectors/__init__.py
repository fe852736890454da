"""Distributed real vectors: ranks, storage, inner products, and products with a Mat (BV)."""
