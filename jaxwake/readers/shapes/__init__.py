"""Layouts and outlines."""
