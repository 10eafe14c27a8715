"""The CF conventions: attributes, grid mappings in both directions, and the labels of dims."""
