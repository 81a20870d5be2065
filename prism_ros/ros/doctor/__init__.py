"""The checks of `prism doctor`."""
