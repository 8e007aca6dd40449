"""Typed and exported text: its lines, its cells, and what its names and units mean."""
