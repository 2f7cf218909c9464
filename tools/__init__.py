"""Scripts for the checkout. They are no part of the package."""
