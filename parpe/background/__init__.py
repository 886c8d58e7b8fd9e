"""What the flow is a departure from: the stratification and its modes, the depth, the rotation and the mean flow."""
