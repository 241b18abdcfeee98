"""The estimates that a cube holds, and how well they do."""
