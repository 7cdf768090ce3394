"""Checks that read a result and its rows, and return findings for a summary."""
