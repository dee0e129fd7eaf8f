"""Key images and their example poses."""
