"""One module for each kind of node. A node only carries messages."""
