"""The back ends that run a detector's network, and the guarded imports of their libraries."""
