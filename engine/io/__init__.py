"""File formats: footage, pictures, mocap, markers and keypoints."""
