"""The Gibbs sampler of the hierarchical error-correction model."""
