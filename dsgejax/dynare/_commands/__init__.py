"""Carrying out a file's commands, and leaving their results under Dynare's names.

JAX solves and estimates. What follows from a solution by Dynare's own conventions is plain NumPy, which needs no
compiling, since a file is usually run once.
"""
