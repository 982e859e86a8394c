"""One file per algorithm: its literal step beside its formula."""
