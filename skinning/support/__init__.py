"""What every layer leans on: array checks, limits, safe reading and writing, optional imports and names."""
