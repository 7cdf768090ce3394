"""The test statistics and their kernels, with a subfolder for a larger method."""
