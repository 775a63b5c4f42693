"""From runs and their responses to a fitted model, and on to the next runs."""
