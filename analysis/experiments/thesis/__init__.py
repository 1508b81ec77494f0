"""The numerical study of Diao's thesis, computed exactly."""
