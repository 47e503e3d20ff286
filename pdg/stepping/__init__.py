"""Time stepping: explicit and implicit integrators, and the size of the step."""
