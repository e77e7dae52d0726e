"""The files, the page and the sentences of a replay."""
