"""What every other package builds on: arrays, errors, files, storage and long jobs."""
