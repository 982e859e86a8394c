"""A seeded sample of errors, planted one at a time to see how many the tests find."""
