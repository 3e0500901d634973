"""The ways to project (b, γ) onto the zonotope, behind the interface of `base`, and the choice among them."""
