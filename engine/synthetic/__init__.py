"""Generated animals, gaits and pictures, for the demo, the tests and training."""
