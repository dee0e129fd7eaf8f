"""Many clips at once, each in a process of its own."""
