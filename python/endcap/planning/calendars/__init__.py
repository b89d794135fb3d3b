"""The parts of `plan_promotions`: what may be offered, what a calendar is worth, and the search."""
