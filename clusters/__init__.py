"""The two-layer graph, the partition of A, the relays, and the coroutine engine. Internal."""
