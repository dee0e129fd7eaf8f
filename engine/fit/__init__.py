"""A body fitted to silhouettes."""
