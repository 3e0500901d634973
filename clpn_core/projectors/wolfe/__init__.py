"""The projector of the paper: Wolfe's minimum-norm-point method, which needs only the box's oracle."""
