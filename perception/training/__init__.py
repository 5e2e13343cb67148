"""Labelled frames on disk, and the training and export of a YOLO from them."""
