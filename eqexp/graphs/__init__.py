"""The graph type, file readers, generators and the catalog."""
