"""A plan and its cube: what the cube records of it, and which results it may keep."""
