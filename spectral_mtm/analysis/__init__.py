"""What can be said of a transition matrix, with states as positions 0..N-1."""
