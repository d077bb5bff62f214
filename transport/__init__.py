"""Messages, clocks, link faults and sockets. Nothing here knows what a payload means. Internal."""
