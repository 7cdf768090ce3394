"""All input handling: whatever the user passes becomes checked rows and labels."""
