"""Pictures of generated animals with their true parts, from which the part network learns."""
