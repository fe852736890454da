"""The transforms that solve linear systems with A."""
