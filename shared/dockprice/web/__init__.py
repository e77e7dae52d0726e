"""The planner's pages and the HTTP API. `docs/web.md` describes them."""
