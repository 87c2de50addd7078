"""An HTML report of a fit."""
