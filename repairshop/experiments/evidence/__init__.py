"""What logs and priors say about the parameters of a model."""
