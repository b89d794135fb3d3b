from endcap.kernels._baseline import *  # noqa: F403
