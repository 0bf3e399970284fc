"""Production and demand ahead."""
