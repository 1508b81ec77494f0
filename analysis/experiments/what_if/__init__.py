"""What a change to the system would bring."""
