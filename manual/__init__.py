"""Builds the manual as a site. `mkdocs.yml` names the hooks."""
