"""The simulated robot, seen from its pins. It shares no code with the controller's model."""

from omnikick_tools.plant.options import PlantOptions
from omnikick_tools.plant.robot import Pins, Plant

__all__ = ["Pins", "Plant", "PlantOptions"]
