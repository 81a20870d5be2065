"""Readers and writers of fleet files, task lists and maps."""
