"""Panel VARs: pooled fits, their bootstrap and their impulse responses."""
