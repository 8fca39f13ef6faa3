"""The lab folder: batches that share plates, each sample's way through them, and what was released."""
