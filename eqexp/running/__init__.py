"""Turning a configuration into a supervised, recorded run, alone or in a sweep."""
