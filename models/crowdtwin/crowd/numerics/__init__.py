"""What kernels stand on: the JIT compiler, random numbers and threads."""
