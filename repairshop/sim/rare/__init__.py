"""Rare outages: runs that are steered toward an outage and weighted, on either engine."""
