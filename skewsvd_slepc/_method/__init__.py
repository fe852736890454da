"""The mathematics of SSLBD on distributed vectors. It knows nothing of SVD or EPS objects."""
