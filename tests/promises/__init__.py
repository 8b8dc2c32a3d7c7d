"""One suite of the product's promises, run through every way into a space."""
