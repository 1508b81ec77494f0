"""Everything that turns policies and engines into answers."""
