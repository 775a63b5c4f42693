"""The IMSPE as a function of a search's parameters, and what evaluating it costs."""
