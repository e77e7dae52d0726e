"""Choose the changes that do most good over many sampled worlds, and say what will really happen."""
