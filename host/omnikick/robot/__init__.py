"""The description of a robot: its file, its presets and its wiring."""

from omnikick.robot.file import PRESETS, load_robot
from omnikick.robot.schema import Robot

__all__ = ["PRESETS", "Robot", "load_robot"]
