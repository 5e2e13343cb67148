"""The embedded world's cameras, and the boxes that a perfect detector would find in any world."""
