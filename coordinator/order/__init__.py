"""Who crosses when: the policies, the grants and the trust-based search."""
