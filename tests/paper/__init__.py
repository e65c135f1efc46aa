"""The paper's pseudocode."""
