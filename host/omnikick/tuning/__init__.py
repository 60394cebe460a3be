"""Finds a robot's model and gains through its service protocol, and checks its wiring."""
