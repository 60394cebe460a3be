"""One firmware, one plant and one set of scenarios, on four kinds of rig."""

from omnikick_tools.rigs.rig import Rig, open_rig

__all__ = ["Rig", "open_rig"]
