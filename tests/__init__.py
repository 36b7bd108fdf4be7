import os

# Tests run side by side, where the idle threads of numpy's BLAS would spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
