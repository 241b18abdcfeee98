"""The explorer: a server on loopback that answers a browser from one cube."""
