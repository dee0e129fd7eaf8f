"""The layouts in which pose trackers store 2D keypoints. `io.tracks` makes one animal of them."""
