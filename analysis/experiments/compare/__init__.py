"""The main job: policies on the same demand, beside their exact costs."""
