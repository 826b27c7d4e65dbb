"""Prescreened least squares (McFadden, 1998)."""
