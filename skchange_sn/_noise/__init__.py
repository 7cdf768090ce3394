"""Everything that measures or simulates noise."""
