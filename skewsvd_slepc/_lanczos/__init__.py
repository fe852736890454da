"""The process of Huang and Jia, arXiv:2212.07574, cited by the numbers it has there (DS)."""
