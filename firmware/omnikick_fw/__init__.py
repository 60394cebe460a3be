"""The robot's firmware. `omnikick build` compiles it; docs/architecture.md explains it."""
