from tests.support.kernels import each_build  # noqa: F401
