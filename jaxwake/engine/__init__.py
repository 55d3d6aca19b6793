"""Wakes and the energy integral as pure JAX functions. Private: import from `jaxwake`.

Array axes, as every docstring names them:

    N  turbine slots         T  turbine types
    D  wind directions       K  sectors of the rose (a sector is cut into directions)
    S  free-stream speeds    W  speeds with a wake of their own: S, or 1 if the wake is separable
    P  layouts in a block    F  fixed turbines

A flow is one direction of one layout. A wake's deficit becomes a term of a sum, whose total is the deficit of
all wakes together (`Superposition`).

Inside a kernel the layouts are on the last axis, where the processor's vectors run:
coordinates are [N, P] and wake sums [N, W, D, P]. Coordinates are metres from `Problem.origin`.
"""
