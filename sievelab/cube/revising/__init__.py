"""Other axes, levels or names for a cube, with its results kept. `writing` carries them out."""
