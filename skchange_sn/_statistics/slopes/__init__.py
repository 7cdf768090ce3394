"""Changes of slope, by the evidence for lines that bend and jump."""
