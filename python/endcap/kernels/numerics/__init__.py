"""What several families use: random streams, Halton draws and normal probabilities."""
