"""One vehicle's controller: reference, barriers, QP, event trigger, steering and pedals."""
