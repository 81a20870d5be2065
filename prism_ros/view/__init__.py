"""The replay page, the live page and pictures."""
