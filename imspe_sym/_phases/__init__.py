"""Surveys of many designs: phases over θ, their boundaries, and censuses."""
