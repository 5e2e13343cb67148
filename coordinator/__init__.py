"""The road-side unit: it checks reports, scores trust, orders the cars and advises them."""
