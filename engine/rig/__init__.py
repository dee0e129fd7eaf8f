"""The one body model: skeleton, motion, skin and anatomy."""
