"""What both ends of the radio agree on: frame layouts, codes and stream parsers.

Every module runs on a robot under MicroPython and on a PC under CPython.
"""
