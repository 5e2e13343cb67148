"""The robust, trust-aware, event-triggered CBF-QP of one car."""
