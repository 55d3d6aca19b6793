"""Devices, sharding and the numerical tools that compiled code shares."""
