"""MPI: exchanging traces, sums that do not depend on the rank count, and failing together."""
