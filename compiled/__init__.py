"""The compiled engine: the same plan and the same results, with Numba loops for coroutines. Internal."""
