"""Image PCA, spectrum, stride phase and key images."""
