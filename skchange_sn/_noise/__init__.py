"""Everything that measures or simulates noise, on plain arrays."""
