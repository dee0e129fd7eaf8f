"""What every feature needs of Blender: actions, channels, stored data, jobs and version differences."""
