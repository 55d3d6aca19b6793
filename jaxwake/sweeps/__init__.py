"""Sweeps of many runs: their plan, their workers here or on a cluster, and their folder and tables."""
