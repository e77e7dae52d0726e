"""Which day for a new order? A schedule records the room at its docks, and that record answers at once."""
