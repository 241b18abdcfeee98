"""What a cube holds that its arrays do not show yet: saved entries, and an edit under way."""
