"""From an event table and formulas to a design."""
