"""The trackers of a model's changing parameters share these modules."""
