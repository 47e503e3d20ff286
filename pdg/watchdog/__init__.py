"""A run's watch over itself, for wrong answers that are no blow-up. Nothing here changes the solution."""
