"""What the compiled kernels are written with: decorators, a vector type, formulas and threads."""

from skinning.compiled.jit import direct_kernel, inline, kernel, on_first_compile

__all__ = ["direct_kernel", "inline", "kernel", "on_first_compile"]
