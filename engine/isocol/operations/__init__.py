"""What is done with projections: fields, transformations, warps, designs and comparisons."""
