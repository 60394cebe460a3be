"""Serves team software that was written for the league's simulators."""
