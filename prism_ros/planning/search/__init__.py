"""Distances, and the search for one robot among reserved cells."""
