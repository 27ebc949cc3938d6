"""What the trackers of a model's changing parameters share."""
