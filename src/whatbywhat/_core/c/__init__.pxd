"""What Cython cannot say: vector maths, transposes, prefetching and atomics."""
