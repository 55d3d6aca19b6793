"""Results, checkpoints and exports, and the folders that hold them."""
