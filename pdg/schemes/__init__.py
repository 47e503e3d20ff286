"""The DG operator on one rank's cells, and the methods derived from it."""
