"""The TrustCross application: the loop, its worlds, attacks, scenarios, recording and studies."""
