"""Random-coefficient systems: two-stage least squares, Swamy's weights and their bootstrap."""
