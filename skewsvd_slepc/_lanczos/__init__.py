"""The Krylov processes, behind the one interface in interface.py.

"The paper", and the numbers of equations and algorithms, refer to Huang and Jia, arXiv:2212.07574.
Its method is SSLBD, skew-symmetric Lanczos bidiagonalization. A is whichever operator the process
runs on, which need not be the problem's matrix.

The figures beside tuning numbers are counts by tests/sensitivity.py, on the suites that they name.
"""
