"""Moving objects in video, against the truth."""
