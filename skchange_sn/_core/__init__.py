"""Parameters, saved state, the kernels' compiler and parallel work."""
