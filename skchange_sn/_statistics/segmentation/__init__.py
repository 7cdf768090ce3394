"""The search for several changes by nested windows."""
