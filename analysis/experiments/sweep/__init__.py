"""Many cases of one scenario, on this machine or a cluster, in a folder that a later run can resume."""
