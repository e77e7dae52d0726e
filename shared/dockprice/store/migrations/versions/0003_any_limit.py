"""Limits and costs in any measure get tables of their own. The earlier ones still mean plain units."""

from alembic import op

revision = "0003"
down_revision = "0002"

CHANGES = """
ALTER TABLE series ADD COLUMN max_worst_node_week DOUBLE PRECISION;
ALTER TABLE runs ADD COLUMN summary JSONB, ADD COLUMN restarts INTEGER DEFAULT '0' NOT NULL;

CREATE TABLE costs (
    run_id TEXT NOT NULL,
    node TEXT NOT NULL,
    week DATE NOT NULL,
    measure TEXT NOT NULL,
    category TEXT NOT NULL,
    flow TEXT NOT NULL,
    cost DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (run_id, node, week, measure, category, flow),
    FOREIGN KEY(run_id) REFERENCES runs (id) ON DELETE CASCADE
);

CREATE TABLE limits (
    run_id TEXT NOT NULL,
    node TEXT NOT NULL,
    week DATE NOT NULL,
    measure TEXT NOT NULL,
    category TEXT NOT NULL,
    flow TEXT NOT NULL,
    kind TEXT NOT NULL,
    cost DOUBLE PRECISION NOT NULL,
    capacity DOUBLE PRECISION,
    in_flight DOUBLE PRECISION NOT NULL,
    without_costs DOUBLE PRECISION NOT NULL,
    with_costs DOUBLE PRECISION NOT NULL,
    standard_error DOUBLE PRECISION,
    p10 DOUBLE PRECISION,
    p90 DOUBLE PRECISION,
    chance_over DOUBLE PRECISION,
    wmapd_part DOUBLE PRECISION,
    PRIMARY KEY (run_id, node, week, measure, category, flow, kind),
    FOREIGN KEY(run_id) REFERENCES runs (id) ON DELETE CASCADE
);

CREATE TABLE iteration_limits (
    run_id TEXT NOT NULL,
    iteration INTEGER NOT NULL,
    node TEXT NOT NULL,
    week DATE NOT NULL,
    measure TEXT NOT NULL,
    category TEXT NOT NULL,
    flow TEXT NOT NULL,
    kind TEXT NOT NULL,
    cost DOUBLE PRECISION NOT NULL,
    arrivals DOUBLE PRECISION NOT NULL,
    wmapd_part DOUBLE PRECISION,
    PRIMARY KEY (run_id, iteration, node, week, measure, category, flow, kind),
    FOREIGN KEY(run_id) REFERENCES runs (id) ON DELETE CASCADE
);

INSERT INTO limits
SELECT run_id, node, week, 'units', '', 'receive', kind,
    cost, capacity, in_flight, without_costs, with_costs, standard_error
FROM node_weeks WHERE kind IS NOT NULL;

INSERT INTO costs SELECT run_id, node, week, measure, category, flow, cost FROM limits;

INSERT INTO iteration_limits
SELECT run_id, iteration, node, week, measure, category, flow, kind, i.cost, arrivals
FROM iteration_node_weeks i JOIN limits USING (run_id, node, week);

-- Replacing the view keeps the rights on it, and the views that users have built on it.
CREATE OR REPLACE VIEW costs_in_force AS
SELECT p.series, p.id AS promotion, p.promoted_at, p.run_id, c.node, c.week, c.cost
FROM promotions p JOIN costs c USING (run_id)
WHERE p.id IN (SELECT max(id) FROM promotions GROUP BY series)
    AND (c.measure, c.category, c.flow) = ('units', '', 'receive');

CREATE VIEW other_costs_in_force AS
SELECT p.series, p.id AS promotion, p.promoted_at, p.run_id,
    c.node, c.week, c.measure, c.category, c.flow, c.cost
FROM promotions p JOIN costs c USING (run_id)
WHERE p.id IN (SELECT max(id) FROM promotions GROUP BY series)
    AND (c.measure, c.category, c.flow) <> ('units', '', 'receive');
"""


def upgrade() -> None:
    op.execute(CHANGES)
