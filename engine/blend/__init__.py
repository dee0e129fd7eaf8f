"""From a few posed examples to a pose on every frame."""
