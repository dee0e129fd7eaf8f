"""The formats in which motion capture systems store 3D markers. `io.markers` reads any of them."""
