"""Compiles a robot into the integers that its firmware runs on."""

from omnikick.params.compiler import compile_parameters

__all__ = ["compile_parameters"]
