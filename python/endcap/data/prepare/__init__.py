"""From one sales panel to another: sums, brands, tiers, promotions and regular prices."""
