"""Topics, message conversion, and the drivers of bases and pose sources."""
