"""Sample lists, plate maps of ids, and a lab's own pooling matrices."""
