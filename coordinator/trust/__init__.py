"""From reports to trust: the checks, the score and the flags."""
