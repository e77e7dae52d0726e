"""Promotions are numbered by the clock, and the database notes what became of them on the costs topic."""

from alembic import op

revision = "0002"
down_revision = "0001"

CHANGES = """
ALTER TABLE promotions ALTER COLUMN id DROP IDENTITY;
ALTER TABLE promotions ADD COLUMN unsent_because TEXT;
ALTER TABLE series ADD COLUMN seen_promotion BIGINT, ADD COLUMN seen_promoted_at TIMESTAMPTZ;
"""


def upgrade() -> None:
    op.execute(CHANGES)
