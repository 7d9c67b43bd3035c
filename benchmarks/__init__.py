"""Scripts that measure speed, memory and quality."""
