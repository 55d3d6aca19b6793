"""Optimizers that place points in a region. They know nothing about wind.

Private: use them through `jaxwake.optimize`.
"""
