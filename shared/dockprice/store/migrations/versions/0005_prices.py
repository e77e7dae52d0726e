"""The saving that a series asks of a run, and the limits that a run suggests."""

from alembic import op

revision = "0005"
down_revision = "0004"

CHANGES = """
ALTER TABLE series ADD COLUMN min_saving DOUBLE PRECISION;
ALTER TABLE limits ADD COLUMN suggested_limit DOUBLE PRECISION;
"""


def upgrade() -> None:
    op.execute(CHANGES)
