"""Ways to decide when parts are renewed. One of them governs."""
