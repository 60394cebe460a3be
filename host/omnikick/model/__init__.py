"""What the controller believes about a robot, in floating point and SI units."""
