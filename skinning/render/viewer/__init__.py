"""The interactive window. `session`, `playback`, `posing` and `jobs` hold its state and use no GL."""
