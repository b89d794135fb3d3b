"""The kernels' twins: the same algorithms in plain NumPy, one module a kernel.

They state the mathematics, check the compiled code, and run under ``backend="python"``. Unless a
function says otherwise, its arrays may carry leading axes of bootstrap replicates.
"""
