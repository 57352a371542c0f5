"""Controllers that exist only in this computer, and the faults that can be given to them."""
