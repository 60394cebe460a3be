import os

# The fits are small, and threads in the linear algebra only get in the way of parallel tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["pytester"]
