"""Meshes: boxes and files, face connectivity, geometry, partition and refinement."""
