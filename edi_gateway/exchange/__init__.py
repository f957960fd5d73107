"""Files in and out: collecting, acknowledging, archiving and delivering."""
