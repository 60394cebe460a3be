"""The host's end of the service protocol, over a robot's cable or the radio."""

from omnikick.service.cable import Cable
from omnikick.service.client import Hello, ServiceClient

__all__ = ["Cable", "Hello", "ServiceClient"]
