"""The kernels of `AssortmentModel`."""
