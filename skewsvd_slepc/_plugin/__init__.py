"""SLEPc's side: the SVD and EPS adapters, their options, and the C bridge with its build."""
