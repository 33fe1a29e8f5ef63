"""Structural vector autoregressions, by least squares with zero restrictions."""
