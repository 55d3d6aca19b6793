"""Scoring one layout of a large farm, or among many neighbours, on the graph of who wakes whom.

A node is a turbine in one wind direction, and an edge is a wake that may reach one. The host finds the edges
(`edges.py`) and which nodes a question needs (`block.py`), and one compiled sweep works out just those
(`sweep.py`). So the neighbours are resolved once, and a layout costs only what it can change.

The rose is cut into blocks of up to `LANES` directions, which the cores share. Of M turbines the F fixed ones
come first, and the node of a turbine in a block is turbine · `LANES` + its direction's place in the block.
"""
