"""The matrices as they are given: their checks, and true residuals."""
