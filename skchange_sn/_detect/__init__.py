"""The model behind `ChangeDetector`, on plain arrays.

g(y) = level + trend + season + changes + spread * noise
"""
