"""The paper's scheme."""
