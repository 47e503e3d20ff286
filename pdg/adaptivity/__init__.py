"""Following the solution with the mesh: where its error is large, which levels that calls for, and moving it there."""
