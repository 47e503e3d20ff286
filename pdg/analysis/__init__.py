"""Studies, pictures and exports, built on runs and their snapshots."""
