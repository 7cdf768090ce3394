"""Changes of pattern: where the windows of a series stop finding their like."""
