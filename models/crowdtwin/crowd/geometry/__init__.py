"""The floor as kernels see it: the node grid, walls, floor fields and neighbour search."""
