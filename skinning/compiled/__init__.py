"""What the compiled kernels are written with: two decorators, a vector type, formulas and threads."""

from skinning.compiled.jit import inline, kernel, on_first_compile

__all__ = ["inline", "kernel", "on_first_compile"]
