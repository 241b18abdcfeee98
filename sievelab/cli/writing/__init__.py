"""The commands that write a cube without running a study."""
