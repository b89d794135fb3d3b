"""Mixed logits: a panel's likelihood, market demand and its inversion."""
