"""The frame formats of three team description papers.

Sizes and fields follow the papers. Header bytes, codes and most scales are our own, because no
paper gives them, so these formats cannot be expected to drive the original robots.
"""
