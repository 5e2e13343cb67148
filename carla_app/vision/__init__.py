"""Every car's vision for one run: YOLO on camera frames, or a statistical model for long studies.

Both feed the same verdict logic, which is in `perception`.
"""
