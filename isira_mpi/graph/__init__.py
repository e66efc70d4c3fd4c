"""From numbered edges to a distributed graph and its Laplacian."""
