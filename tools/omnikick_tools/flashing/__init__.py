"""Puts firmware on boards, so that a power cut at any moment leaves a robot that boots."""
