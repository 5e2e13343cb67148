"""The paper's coordinator as printed, which goes with the controller in `control.paper`."""
