"""What a run leaves behind: snapshots and restarts, the history and the summary, and exports."""
