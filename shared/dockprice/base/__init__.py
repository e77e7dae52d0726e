"""What every other package stands on: array types, problems with input, progress, and packed bytes."""
