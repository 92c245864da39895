"""Support for numba: its options and disk cache, SIMD, and tuples passed by reference."""
